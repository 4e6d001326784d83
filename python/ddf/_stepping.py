"""A filter that takes one observation at a time."""

import datetime
import threading
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._errors import InputError, warn
from ._jobs import as_points, count_of
from ._numbers import as_floats
from ._rows import Floats
from ._running import Path
from ._subjects import Model, Problem, as_subject, problem_of
from ._times import in_units, microseconds_of

Time: TypeAlias = float | datetime.date | np.datetime64 | datetime.timedelta | np.timedelta64
_Moment: TypeAlias = float | tuple[int, int | None]  # the model's time, or a date and its offset
_Step: TypeAlias = tuple[_Moment, list[float] | None, list[float]]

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
    count: int = 0
    steps: Any = None  # the latest step and those before it, nested
    dates: _core.LiveDates = field(default_factory=_core.LiveDates)
    predicted: tuple[_Moment, float] | None = None  # if the latest step had no observations

    def after(self, step: _Step, time: float, dates: _core.LiveDates) -> "_Past":
        steps = (step, self.steps) if self.count < _MOST_PICKLED_STEPS else None
        predicted = (step[0], time) if step[1] is None else None
        return _Past(self.restarts, self.count + 1, steps, dates, predicted)


@dataclass(frozen=True)
class Snapshot:
    """All that a filter knows at one moment. Only that filter can take it back."""

    _core: _core.Snapshot
    _past: _Past


def _moment_of(problem: Problem, time: Any) -> _Moment:
    if isinstance(time, float):
        return float(time)
    time = getattr(time, "start_time", time)  # of a pandas.Period
    if isinstance(time, datetime.date | np.datetime64):
        return microseconds_of(time)
    if isinstance(time, datetime.timedelta | np.timedelta64):
        return float(in_units(problem._core, time))
    return float(time)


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
        self._warnings: list[str] = []
        estimator = own._estimator(method, seed)
        self._core = _core.Stepper.open(estimator, device, threads, self._warnings)
        self._past = _Past()
        self._lock = threading.RLock()
        self._give_warnings()

    def _give_warnings(self) -> None:
        while self._warnings:
            warn(self._warnings.pop(0))

    def update(self, time: Time, observations: ArrayLike, inputs: ArrayLike = ()) -> Estimate:
        """Moves on to a time or a date, and conditions on its observations; NaN is missing."""
        return self._step(time, _numbers(observations, "observations"), inputs)

    def predict(self, time: Time, inputs: ArrayLike = ()) -> Estimate:
        """The forecast alone. An update at the same time may follow."""
        return self._step(time, None, inputs)

    def _step(self, time: Time, observations: list[float] | None, inputs: ArrayLike) -> Estimate:
        step = (_moment_of(self.problem, time), observations, _numbers(inputs, "inputs"))
        with self._lock:
            estimate = self._take(step)
            self._give_warnings()
            return estimate

    def _take(self, step: _Step) -> Estimate:
        past, moment = self._past, step[0]
        dates = past.dates
        if not isinstance(moment, tuple):
            time = moment
        elif past.predicted is not None and past.predicted[0] == moment:
            time = past.predicted[1]  # In a repeated hour it would otherwise be the later one.
        else:
            time, dates = dates.then(self.problem._core, *moment)
        estimate = Estimate(*self._core.step(time, step[1], step[2]))
        self._past = past.after(step, time, dates)
        return estimate

    def _ask(self, question: Any, *arguments: Any) -> Floats:
        with self._lock:
            answer: Floats = question(*arguments)
            self._give_warnings()
            return answer

    def covariance(self) -> Floats:
        """The covariance of the latest density."""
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
        """Saves the filter's state for `restore`."""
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
        return _replayed, (self._making, past.restarts, steps[::-1])


def _replayed(making: Any, restarts: int, steps: list[_Step]) -> Filter:
    again = Filter(making[0], making[1], **making[2])
    for _ in range(restarts):
        again.restart()
    for step in steps:
        again._take(step)
    again._warnings.clear()
    return again
