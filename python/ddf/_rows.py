"""Which sequence and time each entry of an array belongs to."""

import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._errors import InputError, optional

Floats: TypeAlias = NDArray[np.float64]

_WHOLE_NUMBER = re.compile("0|-?[1-9][0-9]{0,17}")


@dataclass(eq=False)
class Rows:
    """The rows of all sequences, one sequence after another, as the library's arrays have them."""

    label_name: str
    time_name: str
    labels: list[Any]
    lengths: NDArray[np.int64]
    times: Floats
    dates: NDArray[np.datetime64] | None  # in UTC if there is a zone
    zone: Any

    @classmethod
    def of(
        cls, found: dict[str, Any], problem: _core.Problem, labels: Any = None, zone: Any = None
    ) -> "Rows":
        """From the library's arrays. The user's own labels and zone come back, where known."""
        if labels is None or len(labels) != len(found["labels"]):
            labels = found["labels"]
            if all(map(_WHOLE_NUMBER.fullmatch, labels)):
                labels = [int(label) for label in labels]
        dates = None if found["dates"] is None else found["dates"].view("M8[us]")
        zone = (zone or problem.zone or "UTC") if found["has_zone"] else None
        lengths, times = found["lengths"], found["times"]
        return cls(problem.label_name, problem.time_name, list(labels), lengths, times, dates, zone)

    def clock(self) -> Any:
        return self.times if self.dates is None else self.dates

    def _are_equally_long(self) -> bool:
        return bool((self.lengths == self.lengths[0]).all())

    def are_alike(self) -> bool:
        if not self._are_equally_long():
            return False
        clock = self.padded(self.clock())
        return bool((clock == clock[0]).all())

    def padded(self, array: Any) -> Any:
        """From (rows, …) to (sequences, times, …), which is a view if no sequence is short."""
        shape = (len(self.lengths), int(self.lengths.max()), *array.shape[1:])
        if self._are_equally_long():
            return array.reshape(shape)
        # One long sequence among many short ones can make this far larger than the table.
        if (size := float(np.prod(shape, dtype=float)) * array.itemsize) > 2**27:
            _core.check_memory(size, "padding the result", "the sequences in one call")
        filled = np.full(shape, "NaT" if array.dtype.kind == "M" else np.nan, dtype=array.dtype)
        filled[np.arange(shape[1]) < self.lengths[:, None]] = array
        return filled

    def shared(self, array: Any) -> Any:
        """As `padded`, but only one sequence of it if all have the same times."""
        if array is None:
            return None
        return self.padded(array)[0] if self.are_alike() else self.padded(array)

    def part(self, sequence: int) -> tuple["Rows", slice]:
        """One sequence's rows, and where they are among all."""
        if not -len(self.lengths) <= sequence < len(self.lengths):
            raise InputError(f"there is no sequence {sequence} among {len(self.lengths)}")
        first = int(self.lengths[:sequence].sum())
        at = slice(first, first + int(self.lengths[sequence]))
        dates = None if self.dates is None else self.dates[at]
        names = (self.label_name, self.time_name)
        labels, lengths = [self.labels[sequence]], self.lengths[[sequence]]
        return Rows(*names, labels, lengths, self.times[at], dates, self.zone), at

    def frame(self, columns: dict[str, Any]) -> Any:
        """A table with a row for each time, from arrays (rows,)."""
        pandas = optional("pandas")
        times = pandas.Index(self.clock())
        keys = {
            self.label_name: pandas.Index(self.labels).repeat(self.lengths),
            self.time_name: times.tz_localize("UTC").tz_convert(self.zone) if self.zone else times,
        }
        return pandas.DataFrame(keys | columns)

    def coordinates(self) -> dict[str, Any]:
        """For xarray, whose dimensions are sequence and time."""
        clock = self.shared(self.clock())
        if clock.ndim == 1:
            return {"sequence": self.labels, "time": clock}
        return {"sequence": self.labels, "times": (("sequence", "time"), clock)}


def columns_of(prefix: str, names: list[str], array: Any) -> dict[str, Any]:
    """Makes a column for each name from an array (…, names)."""
    return {prefix + name: array[..., i].ravel() for i, name in enumerate(names)}
