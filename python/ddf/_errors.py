"""Exceptions and warnings, which carry the command line's messages."""

import importlib
import sys
import warnings
from types import FrameType
from typing import Any


class Error(RuntimeError):
    """A failure, such as a filter that blew up."""


class InputError(Error, ValueError):
    """A failure that another argument, setting or table would mend."""


class FilterWarning(UserWarning):
    """A reason to distrust a result that is still returned."""


def warn(text: str) -> None:
    """Gives a warning at the caller's line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, FilterWarning, stacklevel=level)


def optional(name: str) -> Any:
    """Imports a package that only some conversions need."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise ImportError(f"this needs {package}; run: pip install {package}") from error
