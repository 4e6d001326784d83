"""Observations as arrays, and the way of any table into the library."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import InputError
from ._frames import Columns, holds_clock
from ._numbers import as_floats
from ._rows import Floats, Rows, columns_of
from ._running import Path, checked
from ._subjects import Problem
from ._times import as_times, in_units, on_wall_clock

if TYPE_CHECKING:
    import pandas

Table: TypeAlias = "Data | Path | pandas.DataFrame | pandas.Series[Any]"


class Data:
    """Observations as arrays.

    `times` are numbers, dates or durations, as (times,) or (sequences, times), or None for rows
    that are time.step apart. `observations` are (sequences, times, observed), and may lack the
    first axis for one sequence and the last for one sensor. NaN and masked values are missing.
    `inputs` are laid out likewise, for a problem whose inputs come with the rows. A sequence ends
    early where its times are NaN.

    Simulated data have `states` too, and `dates` beside their times if the problem has such.
    """

    def __init__(
        self, times: ArrayLike | None, observations: ArrayLike, inputs: ArrayLike | None = None
    ) -> None:
        given: tuple[Any, Any] = (None, None) if times is None else as_times(times)
        self.times: NDArray[Any] = given[0]
        self._zone: Any = given[1]
        self.observations: Floats = as_floats(observations, "observations")
        self.inputs: Floats | None = None if inputs is None else as_floats(inputs, "inputs")
        self.states: Floats | None = None
        self.dates: NDArray[np.datetime64] | None = None
        self._names: tuple[str, str, list[str], list[str], list[str]] | None = None

    @classmethod
    def _simulated(cls, problem: Problem, sequences: _core.Sequences) -> "Data":
        rows = Rows.of(sequences.rows(), problem._core)
        shape = (len(rows.lengths), rows.lengths[0], -1)
        observations, inputs, states = (own.reshape(shape) for own in sequences.values())
        data = cls(rows.shared(rows.times), observations, inputs if inputs.size else None)
        data.states, data.dates, data._zone = states, rows.shared(rows.dates), rows.zone
        data._names = (
            rows.label_name,
            rows.time_name,
            problem.state_names,
            problem.observation_names,
            problem.input_names,
        )
        return data

    def to_pandas(self) -> "pandas.DataFrame":
        """Simulated data as the table that `ddf simulate` writes."""
        if self._names is None or self.states is None:
            raise InputError("only simulated data know the names of their columns")
        count, length = self.states.shape[:2]
        times, dates = (
            None if own is None else np.broadcast_to(own, (count, length)).ravel()
            for own in (self.times, self.dates)
        )
        assert times is not None
        labels = list(range(count))
        rows = Rows(*self._names[:2], labels, np.full(count, length), times, dates, self._zone)
        columns: dict[str, Any] = {}
        arrays = (self.states, self.observations, self.inputs)
        for names, array in zip(self._names[2:], arrays, strict=True):
            columns |= columns_of("", names, array)
        frame: pandas.DataFrame = rows.frame(columns)
        return frame

    def __repr__(self) -> str:
        return f"<ddf.Data: observations of the shape {np.shape(self.observations)}>"


@dataclass
class Taken:
    """Sequences in the library, with what the user's table had that it does not keep."""

    sequences: _core.Sequences
    labels: Any = None
    zone: Any = None

    def rows(self, problem: Problem, found: dict[str, Any] | None = None) -> Rows:
        return Rows.of(found or self.sequences.rows(), problem._core, self.labels, self.zone)


def _in_three_axes(values: Any, name: str, length: int, width: int) -> Floats:
    array = as_floats(values, name)
    if array.shape[-2:] == (length, width) and array.ndim <= 3:
        return array.reshape(-1, length, width)
    if width == 1 and array.shape[-1:] == (length,) and array.ndim <= 2:
        return array.reshape(-1, length, 1)
    raise InputError(
        f"the {name} have the shape {array.shape}, where {length} times and this problem need "
        f"({length}, {width}) or (sequences, {length}, {width})"
    )


def _as_text(coded: Any) -> Any:
    """Takes each row's index among some values, and those values, which become text."""
    if coded is None:
        return None
    return np.ascontiguousarray(coded[0], dtype=np.int64), [str(own) for own in coded[1]]


def _countable(problem: Problem, times: Any, zone: Any) -> tuple[Any, Any]:
    """Turns times into numbers or dates, which is all that the library takes."""
    if times.dtype.kind == "m":
        return in_units(problem._core, times), None
    return on_wall_clock(problem._core, times, zone) if zone is not None else (times, None)


def _from_columns(
    problem: Problem,
    times: Any,
    zone: Any,
    values: Floats,
    labels: Any = None,
    unread: Sequence[tuple[str, Any]] = (),
) -> _core.Sequences:
    """The labels, and each unread column after its name, are None or as `_as_text` takes them."""
    times = None if times is None else np.ascontiguousarray(times)
    dated = times is not None and times.dtype.kind == "M"
    return _core.Sequences.from_arrays(
        problem._core,
        None if dated else times,
        times.view(np.int64) if dated else None,
        zone is not None,
        np.ascontiguousarray(values),
        _as_text(labels),
        [name for name, _ in unread],
        [_as_text(coded) for _, coded in unread],
    )


def _values_of(problem: Problem, data: Data, length: int) -> Floats:
    values = _in_three_axes(
        data.observations, "observations", length, len(problem.observation_names)
    )
    if data.inputs is None and not problem.input_names:
        return values
    if data.inputs is None or not problem.input_names:
        wanted = ", ".join(problem.input_names) or "none"
        raise InputError(f"the inputs that this problem takes with its rows are: {wanted}")
    inputs = _in_three_axes(data.inputs, "inputs", length, len(problem.input_names))
    if len(inputs) not in (1, len(values)):
        raise InputError(f"there are inputs for {len(inputs)} of {len(values)} sequences")
    return np.concatenate([values, np.broadcast_to(inputs, (len(values), *inputs.shape[1:]))], 2)


def _take_untimed(problem: Problem, data: Data) -> Taken:
    shape = np.shape(data.observations) or (1,)
    has_last_axis = len(shape) > 1 and shape[-1] == len(problem.observation_names)
    values = _values_of(problem, data, shape[-2] if has_last_axis else shape[-1])
    labels = np.repeat(np.arange(len(values)), values.shape[1]), range(len(values))
    return Taken(_from_columns(problem, None, None, values, labels))


def _take_arrays(problem: Problem, data: Data) -> Taken:
    times = as_times(data.times if data.dates is None else data.dates)[0]
    times, zone = _countable(problem, times, data._zone)
    if times.ndim not in (1, 2) or times.size == 0:
        raise InputError(
            f"the times have the shape {times.shape}, not (times,) or (sequences, times)"
        )
    values = _values_of(problem, data, times.shape[-1])
    if times.ndim == 1 and len(values) == 1:
        return Taken(_from_columns(problem, times, zone, values), zone=zone)
    if times.ndim == 2 and len(times) not in (1, len(values)):
        raise InputError(f"there are times for {len(times)} of {len(values)} sequences")
    times = np.broadcast_to(times, values.shape[:2])
    # Only empty rows at the end are padding. Any other row without a time is refused.
    empty = np.isnan(times) & np.isnan(values[..., : len(problem.observation_names)]).all(axis=2)
    kept = ~np.logical_and.accumulate(empty[:, ::-1], axis=1)[:, ::-1]
    kept[:, 0] = True
    grouping = (np.nonzero(kept)[0], range(len(values)))
    found = _from_columns(problem, times[kept], zone, values[kept], grouping)
    return Taken(found, zone=zone)


def _times_of(problem: Problem, columns: Columns) -> tuple[Any, Any]:
    """The frame's times and their zone, or None if it has none or they are text."""
    if columns.time_at is None:
        return None, None
    own = columns.quickly(columns.time_at)
    if own.dtype.kind in "iuf":
        return as_floats(_numbers_of(own), "times"), None
    return _countable(problem, *as_times(own)) if holds_clock(own) else (None, None)


def _take_frame(problem: Problem, frame: Any, pandas: Any) -> Taken:
    if isinstance(frame, pandas.Series):
        frame = frame.to_frame(problem.observation_names[0])
    columns = Columns(problem, frame, pandas)
    times, zone = _times_of(problem, columns)
    values = [columns.quickly(k) for k in columns.value_at]
    grouping = None if columns.label_at is None else columns.coded(columns.label_at)
    labels = None if grouping is None else grouping[1]
    times_are_text = times is None and columns.time_at is not None
    if times_are_text or any(own.dtype.kind not in "biuf" for own in values):
        # Text is read as a file's is, with its dates, its decimal commas and its missing values.
        text = columns.as_csv(times if zone is None else pandas.DatetimeIndex(times, tz="UTC"))
        return Taken(_core.Sequences.from_text(problem._core, text), labels, zone)
    numbers = np.empty((len(frame.index), len(values)))
    for j, own in enumerate(values):
        numbers[:, j] = _numbers_of(own)
    unread = [
        (columns.names[k], columns.coded(k) if columns.is_suspect(k) else None)
        for k in columns.unread_at
    ]
    return Taken(_from_columns(problem, times, zone, numbers, grouping, unread), labels, zone)


def _numbers_of(column: Any) -> Any:
    if isinstance(column.dtype, np.dtype):
        return getattr(column, "values", column)
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def take(problem: Problem, data: Table) -> Taken:
    """Hands any kind of table to the library."""
    if isinstance(data, Data):
        return (_take_untimed if data.times is None else _take_arrays)(problem, data)
    if isinstance(data, str | os.PathLike):
        return Taken(_core.Sequences.from_file(problem._core, checked(data)))
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series):
        return _take_frame(problem, data, pandas)
    raise TypeError(
        f"the data must be a DataFrame, a path or ddf.Data(times, observations), "
        f"not a {type(data).__name__}"
    )
