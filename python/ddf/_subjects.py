"""Problems and trained models."""

import datetime
import json
import os
import sys
import tempfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError
from ._running import Path, checked
from ._tracing import trace_model

_MOST_KEPT = 16


def _toml(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.astype("M8[us]").tolist() if value.dtype.kind == "M" else value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, datetime.date):
        value = value.isoformat()
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, Mapping):
        pairs = (f"{_toml(str(key))} = {_toml(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    raise InputError(f"a setting cannot be a {type(value).__name__}")


def _assignments(changes: Mapping[str, object]) -> list[str]:
    if not isinstance(changes, Mapping):
        raise TypeError('expected a dict such as {"parameters.k": 2}')
    return [f"{key}={_toml(value)}" for key, value in changes.items()]


def _seeding(seed: int | None) -> list[str]:
    return [] if seed is None else _assignments({"seed": seed})


def _is_paper(budget: str) -> bool:
    if budget not in ("quick", "paper"):
        raise InputError(f"the budget {budget!r} is neither quick nor paper")
    return budget == "paper"


def announce(estimator: _core.Estimator, quiet: bool) -> None:
    """Says which method `auto` took, if the choice was left to it."""
    if estimator.choice and not quiet and sys.stderr is not None:
        print(f"ddf: {estimator.choice}", file=sys.stderr)


class _Subject:
    """What a job runs on. It keeps its latest methods, whose settings take time to resolve."""

    def __init__(self) -> None:
        self._kept: dict[tuple[str | None, int | None], _core.Estimator] = {}

    def _make_estimator(self, method: str | None, seed: int | None) -> _core.Estimator:
        raise NotImplementedError

    def _estimator(
        self, method: str | None, seed: int | None, quiet: bool = False
    ) -> _core.Estimator:
        found = self._kept.get((method, seed))
        if found is None:
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            found = self._kept[method, seed] = self._make_estimator(method, seed)
            announce(found, quiet)
        return found


class Problem(_Subject):
    """A hidden process, how it is observed, and any settings. It never changes.

    Make one with `load`, `parse` or `trace`.
    """

    def __init__(self, core: _core.Problem) -> None:
        if not isinstance(core, _core.Problem):
            raise TypeError("make a problem with Problem.load, Problem.parse or Problem.trace")
        super().__init__()
        self._core = core
        self.name: str = core.name
        self.time_name: str = core.time_name
        self.state_names: list[str] = core.state_names
        self.observation_names: list[str] = core.observation_names
        #: Those that come with each row; none if inputs.file gives them.
        self.input_names: list[str] = core.input_names

    @classmethod
    def load(cls, name: Path, budget: str = "quick") -> "Problem":
        """A preset, or a problem file. The other budget is "paper"."""
        return cls(_core.Problem.load(checked(name), _is_paper(budget)))

    @classmethod
    def parse(cls, toml: str, budget: str = "quick") -> "Problem":
        """From the text of a problem file."""
        return cls(_core.Problem.parse(toml, _is_paper(budget)))

    @classmethod
    def trace(cls, model: object, toml: str = "") -> "Problem":
        """From functions of NumPy operations, each of which is called twice on symbols.

        `model` is an object, a class or a dict. It has `states`, as a number or as names; `drift`
        and `diffusion`, or else `map` and perhaps `noise`; and perhaps `observe`, or else
        `log_likelihood` and `draw`. `toml` is the rest of a problem file. A function's further
        arguments get the parameters, definitions and inputs of their names, and `t` the time.
        """
        trace, names = trace_model(model, _core.names_in(toml))
        naming = _assignments({"model.states": names}) if names else []
        return cls(_core.Problem.trace(trace, toml, naming))

    def replace(self, changes: Mapping[str, object]) -> "Problem":
        """A copy with changes such as {"parameters.k": 2}, as --set makes them."""
        return Problem(self._core.replace("", _assignments(changes)))

    def toml(self) -> str:
        """What was given, as a problem file."""
        return self._core.toml()

    def describe(self, method: str | None = None) -> str:
        """Every setting with its value, as `ddf info` prints them."""
        return self._core.describe(method or "")

    def save(self, path: Path) -> None:
        """Writes a problem file, which the ddf command takes. It never replaces its own source."""
        self._core.save(checked(path))

    def _with(self, method: str | None, seed: int | None) -> _core.Problem:
        if method is None and seed is None:
            return self._core
        return self._core.replace(method or "", _seeding(seed))

    def _make_estimator(self, method: str | None, seed: int | None) -> _core.Estimator:
        return _core.Estimator.classical(self._with(method, seed))

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem.parse, (self.toml(), "paper" if self._core.is_paper else "quick")

    def __repr__(self) -> str:
        sizes = f"{len(self.state_names)} states, {len(self.observation_names)} observed"
        return f"<ddf.Problem {self.name}: {sizes}>"


class Model(_Subject):
    """A trained filter with its problem, from `train` or `load`. It never changes."""

    def __init__(self, core: _core.Estimator, label: str | None = None) -> None:
        if not isinstance(core, _core.Estimator) or not core.is_trained:
            raise TypeError("get a model from ddf.train or ddf.load")
        super().__init__()
        self._core = core
        self.method: str = core.method
        #: Its name in an evaluation.
        self.label: str = label or self.method
        self.problem = Problem(core.problem())

    def save(self, path: Path) -> None:
        """Writes a model file, which the ddf command takes."""
        self._core.save(checked(path))

    def replace(self, changes: Mapping[str, object]) -> "Model":
        """A copy with changes to what training left open, such as a ring's model.dimension."""
        return Model(self._core.replace("", _assignments(changes)), self.label)

    def _make_estimator(self, method: str | None, seed: int | None) -> _core.Estimator:
        if method is None and seed is None:
            return self._core
        return self._core.replace(method or "", _seeding(seed))

    def __reduce__(self) -> tuple[Any, ...]:
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := os.path.join(folder, "model"))
            with open(path, "rb") as file:
                return _model_from_bytes, (file.read(), self.label)

    def __repr__(self) -> str:
        return f"<ddf.Model {self.method} for {self.problem.name}>"


def _model_from_bytes(contents: bytes, label: str) -> Model:
    with tempfile.TemporaryDirectory() as folder:
        with open(path := os.path.join(folder, "model"), "wb") as file:
            file.write(contents)
        return Model(_core.Estimator.load(path), label)


def load(path: Path) -> Model:
    """A trained filter from its model file."""
    name = checked(path)
    return Model(_core.Estimator.load(name), os.path.basename(name))


def as_subject(subject: "Problem | Model | Path") -> Problem | Model:
    """A name stands for a preset, a problem file or a model file, as on the command line."""
    if isinstance(subject, Problem | Model):
        return subject
    if not isinstance(subject, str | os.PathLike):
        raise TypeError(f"expected a Problem or a Model, not a {type(subject).__name__}")
    return load(subject) if _core.is_model_file(checked(subject)) else Problem.load(subject)


def problem_of(subject: "Problem | Model | Path") -> Problem:
    own = as_subject(subject)
    return own if isinstance(own, Problem) else own.problem
