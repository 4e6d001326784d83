"""A filter that takes one observation at a time."""

import datetime
import threading
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._data import as_floats
from ._errors import InputError
from ._jobs import as_points, count_of
from ._rows import Floats
from ._running import Path
from ._subjects import Model, Problem, as_subject, problem_of

Time: TypeAlias = float | datetime.date | np.datetime64
_Step: TypeAlias = tuple[float, list[float] | None, list[float]]

_MOST_PICKLED_STEPS = 20_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """The state after one step. `log_evidence` and `ess` are NaN if the method has none."""

    mean: Floats
    sd: Floats
    log_evidence: float
    ess: float


@dataclass(frozen=True)
class _Past:
    """All that it takes to bring a new filter to the same state."""

    restarts: int = 0
    first_date: int | None = None
    count: int = 0
    steps: Any = None  # the latest step and those before it, nested

    def after(self, step: _Step) -> "_Past":
        steps = (step, self.steps) if self.count < _MOST_PICKLED_STEPS else None
        return _Past(self.restarts, self.first_date, self.count + 1, steps)


@dataclass(frozen=True)
class Snapshot:
    """All that a filter knows at one moment. Only that filter can take it back."""

    _core: _core.Snapshot
    _past: _Past


def _microseconds(date: datetime.date | np.datetime64) -> int:
    if isinstance(date, datetime.datetime) and date.tzinfo is not None:
        date = date.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    return int(np.array(date, dtype="M8[us]").astype(np.int64))


def _numbers(values: ArrayLike, name: str) -> list[float]:
    numbers: list[float] = as_floats(values, name).ravel().tolist()
    return numbers


class Filter:
    """Follows one sequence, and answers each observation as it comes, in bounded memory.

    The subject is a trained Model, or a Problem for a classical method such as "pf:particles=1e5".
    A filter pickles during the first 20,000 steps of a sequence, by taking them again.
    """

    def __init__(
        self,
        subject: "Problem | Model | Path",
        method: str | None = None,
        *,
        seed: int | None = None,
        device: str = "auto",
        threads: int = 0,
    ) -> None:
        own = as_subject(subject)
        self.problem = problem_of(own)
        self._making = (own, method, {"seed": seed, "device": device, "threads": threads})
        self._core = _core.Stepper(own._estimator(method, seed), device, threads)
        self._past = _Past()
        self._lock = threading.RLock()
        self._core.give_warnings()

    def update(self, time: Time, observations: ArrayLike, inputs: ArrayLike = ()) -> Estimate:
        """Moves on to a time or a date, and conditions on its observations; NaN is missing."""
        return self._step(time, _numbers(observations, "observations"), inputs)

    def predict(self, time: Time, inputs: ArrayLike = ()) -> Estimate:
        """The forecast alone. An update at the same time may follow."""
        return self._step(time, None, inputs)

    def _step(self, time: Time, observations: list[float] | None, inputs: ArrayLike) -> Estimate:
        with self._lock:
            past = self._past
            if isinstance(time, datetime.date | np.datetime64):
                date = _microseconds(time)
                first = date if past.first_date is None else past.first_date
                past, time = (
                    replace(past, first_date=first),
                    _core.time_at(self.problem._core, date, first),
                )
            step = (float(time), observations, _numbers(inputs, "inputs"))
            estimate = Estimate(*self._core.step(*step))
            self._past = past.after(step)
            self._core.give_warnings()
            return estimate

    def _ask(self, question: Any, *arguments: Any) -> Floats:
        with self._lock:
            answer: Floats = question(*arguments)
            self._core.give_warnings()
            return answer

    def covariance(self) -> Floats:
        """Of the latest density."""
        return self._ask(self._core.covariance).reshape(len(self.problem.state_names), -1)

    def log_density(self, points: ArrayLike) -> Floats:
        """The latest density's normalised logarithm at points (points, states)."""
        states = as_points(points, len(self.problem.state_names))
        return self._ask(self._core.log_density, states.ravel().tolist())

    def sample(self, count: int) -> Floats:
        """Draws (count, states) from the latest density."""
        draws = self._ask(self._core.sample, count_of(count, "count"))
        return draws.reshape(-1, len(self.problem.state_names))

    def snapshot(self) -> Snapshot:
        """For `restore`."""
        with self._lock:
            return Snapshot(self._core.snapshot(), self._past)

    def restore(self, snapshot: Snapshot) -> None:
        """The filter then goes on exactly as it did after the snapshot."""
        with self._lock:
            self._core.restore(snapshot._core)
            self._past = snapshot._past

    def restart(self) -> None:
        """Goes back to the prior for the next sequence, which has random numbers of its own."""
        with self._lock:
            self._core.restart()
            self._past = _Past(self._past.restarts + 1)

    def __reduce__(self) -> tuple[Any, ...]:
        past = self._past
        if past.count > _MOST_PICKLED_STEPS:
            raise InputError(f"a filter cannot be pickled after {_MOST_PICKLED_STEPS} steps")
        steps, nested = [], past.steps
        while nested is not None:
            step, nested = nested
            steps.append(step)
        return _replayed, (self._making, past.restarts, past.first_date, steps[::-1])


def _replayed(making: Any, restarts: int, first_date: int | None, steps: list[_Step]) -> Filter:
    again = Filter(making[0], making[1], **making[2])
    for _ in range(restarts):
        again.restart()
    again._past = _Past(restarts, first_date)
    for step in steps:
        again._core.step(*step)
        again._past = again._past.after(step)
    again._core.drop_warnings()
    return again
