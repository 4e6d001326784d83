"""Simulating, and the jobs that take a filter through data.

Each takes the keyword arguments of `Options`.
"""

import os
import tempfile
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._data import Data, Table, take
from ._errors import InputError
from ._numbers import as_floats
from ._results import Forecast, Result
from ._rows import Floats
from ._running import Options, Path, Running, checked, checked_if_given
from ._subjects import Model, Problem, as_subject, problem_of

if TYPE_CHECKING:
    from typing_extensions import Unpack


def count_of(value: float, name: str, least: int = 1) -> int:
    """Checks a count, which may be written as 1e4."""
    if not least <= value <= 1e9 or value != int(value):
        raise InputError(f"{name} must be a whole number from {least} to 1e9, not {value}")
    return int(value)


class _Call(Running):
    """One call of a job on data, with its method resolved and its data read."""

    def __init__(
        self, subject: "Problem | Model | Path", data: Table, method: str | None, options: Options
    ) -> None:
        super().__init__(options)
        own = as_subject(subject)
        self.problem = problem_of(own)
        estimator = own._estimator(method, self.seed, self.quiet)
        self.taken = take(self.problem, data)
        self.arguments = (estimator, self.taken.sequences, self.device, self.progress)

    def estimate(
        self, stage: str, quantiles: float | Iterable[float], report: "Path | None", count: int = 0
    ) -> tuple[list[float], dict[str, Any]]:
        """Runs the job, and returns the levels of its quantiles and its arrays."""
        given = quantiles if isinstance(quantiles, Iterable) else [quantiles]
        levels = [float(own) for own in given]
        with self:
            arrays = _core.estimate(*self.arguments, stage, levels, checked_if_given(report), count)
        return levels, arrays

    def result(self, kind: str, levels: list[float], arrays: dict[str, Any]) -> Result:
        return Result(kind, self.taken.rows(self.problem), self.problem.state_names, levels, arrays)


def simulate(
    problem: "Problem | Model | Path", sequences: int = 1, **options: "Unpack[Options]"
) -> Data:
    """Draws sequences of states and observations at the times of the problem's grid."""
    own = problem_of(problem)
    with Running(options) as call:
        count = count_of(sequences, "sequences")
        found = _core.Sequences.simulate(
            own._with(None, call.seed), count, call.device, call.progress
        )
    return Data._simulated(own, found)


def filter(
    subject: "Problem | Model | Path",
    data: Table,
    method: str | None = None,
    *,
    quantiles: float | Iterable[float] = (),
    report: "Path | None" = None,
    **options: "Unpack[Options]",
) -> Result:
    """The state at each row, given that row and those before it.

    Args:
        subject: A trained Model, or a Problem for a classical method.
        data: A DataFrame, the path of a table, or Data.
        method: A classical one with any settings, such as "pf:particles=1e5". By default "auto",
            which says on standard error what it took, unless `progress` is False.
        quantiles: Levels such as (0.05, 0.95).
        report: Where to write a page that says whether to believe the result.
    """
    call = _Call(subject, data, method, options)
    return call.result("filtered", *call.estimate("filtering", quantiles, report))


def smooth(
    subject: "Problem | Model | Path",
    data: Table,
    method: str | None = None,
    *,
    quantiles: float | Iterable[float] = (),
    draws: int = 0,
    report: "Path | None" = None,
    **options: "Unpack[Options]",
) -> Result:
    """The state at each row, given all rows, and so many whole trajectories. See `filter`."""
    call = _Call(subject, data, method, options)
    levels, arrays = call.estimate("smoothing", quantiles, report, count_of(draws, "draws", 0))
    if draws:
        # Each sequence comes as (draws, rows, states), and a Result keeps the rows first.
        shape = (int(draws), -1, len(call.problem.state_names))
        arrays["draws"] = np.concatenate(
            [own.reshape(shape) for own in arrays["draws"]], 1
        ).swapaxes(0, 1)
    return call.result("smoothed", levels, arrays)


def forecast(
    subject: "Problem | Model | Path",
    data: Table,
    steps: int,
    method: str | None = None,
    *,
    quantiles: float | Iterable[float] = (),
    report: "Path | None" = None,
    **options: "Unpack[Options]",
) -> Forecast:
    """States and observations at so many steps of time.step after the data. See `filter`.

    Where rows bring inputs, those after the last observation give the future's.
    """
    call = _Call(subject, data, method, options)
    levels, states = call.estimate("forecasting", quantiles, report, count_of(steps, "steps"))
    rows, observed = call.taken.rows(call.problem, states.pop("rows")), states.pop("observations")
    result = Forecast("forecast", rows, call.problem.state_names, levels, states)
    result.observations = Result("forecast", rows, call.problem.observation_names, levels, observed)
    return result


def as_points(points: Any, states: int) -> Floats:
    """Gives the shape (points, states) to an array, which may lack an axis of length one."""
    array = as_floats(points, "points")
    if array.ndim > 2 or (array.shape[-1:] != (states,) and (states > 1 or array.ndim > 1)):
        raise InputError(f"the points have the shape {array.shape}, not (points, {states})")
    return np.reshape(array, (-1, states))


def density(
    subject: "Problem | Model | Path",
    data: Table,
    points: Any,
    method: str | None = None,
    **options: "Unpack[Options]",
) -> Floats:
    """The normalised log-density of the filter. See `filter`.

    An array of points (points, states) gives (sequences, times, points). A DataFrame or a path is
    a table of points as `ddf density` takes it, and gives a value for each in its order.
    """
    with (call := _Call(subject, data, method, options)):
        if isinstance(points, str | os.PathLike):
            return _core.density(*call.arguments, checked(points), [])
        if hasattr(points, "columns"):
            with tempfile.TemporaryDirectory() as folder:
                path = os.path.join(folder, "points.csv")
                points.to_csv(path, index=any(name is not None for name in points.index.names))
                return _core.density(*call.arguments, path, [])
        states = as_points(points, len(call.problem.state_names))
        values = _core.density(*call.arguments, "", states.ravel().tolist())
    padded: Floats = call.taken.rows(call.problem).padded(values.reshape(-1, len(states)))
    return padded
