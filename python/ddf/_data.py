"""Observations as arrays, and the way of any table into the library."""

import os
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import InputError
from ._rows import Floats, Rows, columns_of
from ._running import Path, checked
from ._subjects import Problem

if TYPE_CHECKING:
    import pandas

Table: TypeAlias = "Data | Path | pandas.DataFrame | pandas.Series[Any]"


_SMALL_FRAME = 2000


def as_floats(values: Any, name: str) -> Floats:
    """From any real type, order and stride. Masked entries and None become NaN."""
    if hasattr(values, "to_numpy") and hasattr(values, "isna"):
        values = values.astype(object).where(~values.isna(), np.nan)
    try:
        array = np.asanyarray(values)
        if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
            array = np.ma.stack(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"they are {array.dtype}")
        if isinstance(array, np.ma.MaskedArray):
            array = np.ma.filled(array.astype(np.float64), np.nan)
        return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {name} must be an array of real numbers: {error}") from None


def _as_times(times: Any) -> tuple[Any, Any]:
    """Numbers or dates, and the zone of dates that have one; those are then in UTC."""
    clock = getattr(times, "dt", times)
    if (zone := getattr(clock, "tz", None)) is not None:
        times = clock.tz_convert(None)
    try:
        array = np.asanyarray(times)
        if array.dtype == object and array.size > 0 and hasattr(array.flat[0], "isoformat"):
            if getattr(array.flat[0], "tzinfo", None) is not None:
                raise ValueError("dates with zones must come in a pandas index")
            array = array.astype("M8[us]")
    except (TypeError, ValueError) as error:
        raise InputError(f"the times are no array: {error}") from None
    return array.astype("M8[us]") if array.dtype.kind == "M" else as_floats(array, "times"), zone


class Data:
    """Observations as arrays.

    `times` are numbers or datetime64, as (times,) or (sequences, times). `observations` are
    (sequences, times, observed), and may lack the first axis for one sequence and the last for
    one sensor. NaN and masked values are missing. `inputs` are laid out likewise, for a problem
    whose inputs come with the rows. A sequence ends early where its times are NaN.

    Simulated data have `states` too, and `dates` beside their times if the problem has such.
    """

    def __init__(
        self, times: ArrayLike, observations: ArrayLike, inputs: ArrayLike | None = None
    ) -> None:
        own, self._zone = _as_times(times)
        self.times: NDArray[Any] = own
        self.observations: Floats = as_floats(observations, "observations")
        self.inputs: Floats | None = None if inputs is None else as_floats(inputs, "inputs")
        self.states: Floats | None = None
        self.dates: NDArray[np.datetime64] | None = None
        self._names: tuple[str, list[str], list[str], list[str]] | None = None

    @classmethod
    def _simulated(cls, problem: Problem, sequences: _core.Sequences) -> "Data":
        rows = Rows.of(sequences.rows(), problem.time_name)
        arrays = (sequences.column(name) for name in ("observations", "inputs", "states"))
        observations, inputs, states = (None if own is None else own[:, 0] for own in arrays)
        assert observations is not None
        data = cls(rows.times[0], observations, inputs)
        data.states, data.dates, data._zone = states, rows.shared(rows.dates), rows.zone
        data._names = (
            problem.time_name,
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
            None if own is None else np.broadcast_to(own, (count, length))
            for own in (self.times, self.dates)
        )
        assert times is not None
        labels = list(range(count))
        rows = Rows(self._names[0], labels, np.full(count, length), times, dates, self._zone)
        columns: dict[str, Any] = {}
        arrays = (self.states, self.observations, self.inputs)
        for names, array in zip(self._names[1:], arrays, strict=True):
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
        return Rows.of(found or self.sequences.rows(), problem.time_name, self.labels, self.zone)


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


def _from_columns(
    problem: Problem, times: Any, zone: Any, values: Floats, grouping: Any, ignored: list[str]
) -> _core.Sequences:
    """`grouping` is each row's number among the labels, and those labels."""
    times = np.ascontiguousarray(times)
    dated = times.dtype.kind == "M"
    return _core.Sequences.from_arrays(
        problem._core,
        None if dated else times,
        times.view(np.int64) if dated else None,
        zone is not None,
        np.ascontiguousarray(values),
        None if grouping is None else np.ascontiguousarray(grouping[0], dtype=np.int64),
        [] if grouping is None else [str(label) for label in grouping[1]],
        ignored,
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


def _take_arrays(problem: Problem, data: Data) -> Taken:
    times = _as_times(data.times if data.dates is None else data.dates)[0]
    if times.ndim not in (1, 2) or times.size == 0:
        raise InputError(
            f"the times have the shape {times.shape}, not (times,) or (sequences, times)"
        )
    values = _values_of(problem, data, times.shape[-1])
    if times.ndim == 1 and len(values) == 1:
        return Taken(_from_columns(problem, times, data._zone, values, None, []), zone=data._zone)
    if times.ndim == 2 and len(times) not in (1, len(values)):
        raise InputError(f"there are times for {len(times)} of {len(values)} sequences")
    times = np.broadcast_to(times, values.shape[:2])
    # Only empty rows at the end are padding. Any other row without a time is refused.
    empty = np.isnan(times) & np.isnan(values[..., : len(problem.observation_names)]).all(axis=2)
    kept = ~np.logical_and.accumulate(empty[:, ::-1], axis=1)[:, ::-1]
    kept[:, 0] = True
    grouping = (np.nonzero(kept)[0], range(len(values)))
    found = _from_columns(problem, times[kept], data._zone, values[kept], grouping, [])
    return Taken(found, zone=data._zone)


def _numbers_of_small(frame: Any, width: int) -> Any:
    """A frame of numbers at once, since a Series takes longer to make than to filter."""
    if len(frame.index) * width > _SMALL_FRAME:
        return None
    try:
        with np.errstate(invalid="raise"):  # pandas casts a missing category to an integer
            block = frame.values
    except FloatingPointError:
        return None
    return block if block.dtype.kind in "iuf" else None


class _Columns:
    """A frame's columns, and after them the levels of its index."""

    def __init__(self, problem: Problem, frame: Any, pandas: Any) -> None:
        self._frame, self._pandas = frame, pandas
        self.names = names = [str(name) for name in frame.columns.tolist()]
        self._width = len(names)
        self._block = _numbers_of_small(frame, self._width)
        names += ["" if own is None or str(own) in names else str(own) for own in frame.index.names]
        self.found = _core.match_columns(problem._core, names)
        # An index of dates is the time whatever its name, and so is one of fractions without any.
        for k in range(self._width, len(names)):
            kind = self.get(k).dtype.kind if self.found[1] is None else ""
            if kind == "M" or (kind == "f" and not names[k]):
                names[k] = problem.time_name
                self.found = _core.match_columns(problem._core, names)

    def get(self, k: int) -> Any:
        frame = self._frame
        if k >= self._width:
            own = frame.index.get_level_values(k - self._width)
        elif (own := frame[frame.columns[k]]).ndim > 1:
            own = frame.iloc[:, k]
        if not isinstance(own.dtype, self._pandas.PeriodDtype):
            return own
        return self._pandas.PeriodIndex(own).to_timestamp()

    def quickly(self, k: int) -> Any:
        """The same, or its numbers."""
        if k < self._width and self._block is not None:
            return self._block[:, k]
        return self.get(k)


def _take_frame(problem: Problem, frame: Any, pandas: Any) -> Taken:
    if isinstance(frame, pandas.Series):
        frame = frame.to_frame(problem.observation_names[0])
    columns = _Columns(problem, frame, pandas)
    names, column = columns.names, columns.get
    label_at, time_at, value_at, ignored, fault = columns.found
    if fault or time_at is None:
        raise InputError(fault)
    times, values = columns.quickly(time_at), [columns.quickly(k) for k in value_at]
    if times.dtype.kind == "m":
        raise InputError(f"{names[time_at]} holds durations; give dates, or numbers such as days")
    grouping = None if label_at is None else pandas.factorize(column(label_at))
    labels = None if grouping is None else grouping[1].tolist()
    if times.dtype.kind not in "iufM" or any(own.dtype.kind not in "biuf" for own in values):
        # Text is read as a file's is, with its dates, its decimal commas and its missing values.
        wanted = [k for k in (label_at, time_at, *value_at) if k is not None]
        text = pandas.DataFrame({names[k]: column(k).array for k in wanted}).to_csv(index=False)
        zone = getattr(times.dtype, "tz", None)
        return Taken(_core.Sequences.from_text(problem._core, text), labels, zone)
    numbers = np.empty((len(times), len(values)))
    for j, own in enumerate(values):
        numbers[:, j] = _numbers_of(own)
    times, zone = _as_times(times if times.dtype.kind == "M" else _numbers_of(times))
    return Taken(_from_columns(problem, times, zone, numbers, grouping, ignored), labels, zone)


def _numbers_of(column: Any) -> Any:
    if isinstance(column.dtype, np.dtype):
        return getattr(column, "values", column)
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def take(problem: Problem, data: Table) -> Taken:
    """Hands any kind of table to the library."""
    if isinstance(data, Data):
        return _take_arrays(problem, data)
    if isinstance(data, str | os.PathLike):
        return Taken(_core.Sequences.from_file(problem._core, checked(data)))
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(data, pandas.DataFrame | pandas.Series):
        return _take_frame(problem, data, pandas)
    raise TypeError(
        f"the data must be a DataFrame, a path or ddf.Data(times, observations), "
        f"not a {type(data).__name__}"
    )
