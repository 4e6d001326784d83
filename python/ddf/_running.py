"""What all jobs take: a device, and somewhere to show progress."""

import functools
import os
import sys
import time
from collections.abc import Callable
from typing import TypeAlias, TypedDict

from . import _core
from ._errors import InputError

Path: TypeAlias = "str | os.PathLike[str]"
Listener: TypeAlias = Callable[[str, float], object]


class Options(TypedDict, total=False):
    """The keyword arguments of every job."""

    seed: int | None  # by default the problem's, which is 0 unless it sets one
    device: str  # "auto", "cpu" or "cuda"
    precision: str  # "fp32" or "tf32"
    threads: int  # 0 for every core
    progress: bool | Listener | None  # by default a line in a terminal or a notebook


_open_device = functools.cache(_core.Device.open)


class Running:
    """One call's options. As a context it ends its line of progress."""

    def __init__(self, options: Options) -> None:
        for name in options.keys() - Options.__optional_keys__:
            raise TypeError(f"unexpected keyword argument '{name}'")
        self.seed = options.get("seed")
        self.device = _open_device(
            options.get("device", "auto"),
            options.get("precision", "fp32"),
            options.get("threads", 0),
        )
        self._wanted = options.get("progress")
        self.quiet = self._wanted is False
        self._start = self._shown = time.monotonic()
        self._width = 0
        self.progress = self._wanted if callable(self._wanted) else self._show

    def __enter__(self) -> "Running":
        return self

    def __exit__(self, *failure: object) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)

    def _show(self, stage: str, done: float) -> None:
        now = time.monotonic()
        if now - self._shown < 0.5 or not (_is_watched() if self._wanted is None else self._wanted):
            return
        share = f" {100 * done:.0f} %" if done > 0 else ""
        line = f"ddf: {stage}{share}, {now - self._start:.0f} s"
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._shown, self._width = now, max(self._width, len(line))


def _is_watched() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


def checked(path: Path) -> str:
    """A path as the library takes it, to which an empty one or "-" would mean a stream."""
    text = os.fsdecode(path)
    if text in ("", "-") or "\0" in text:
        raise InputError(f"{text!r} is no path")
    return text


def checked_if_given(path: "Path | None") -> str:
    """As `checked`, but None gives the empty path, which to a job means no output."""
    return "" if path is None else checked(path)
