"""The columns of a pandas DataFrame that a problem reads."""

import datetime
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError
from ._subjects import Problem

_SMALL_FRAME = 2000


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


def holds_clock(column: Any) -> bool:
    """Whether it has dates, periods or durations, rather than numbers or text."""
    if column.dtype == object and len(column) > 0:
        first = column.array[0]
        # Each object may have an offset of its own, which only its text keeps.
        has_zone = getattr(first, "tzinfo", None) is not None
        return isinstance(first, datetime.date | datetime.timedelta) and not has_zone
    return column.dtype.kind in "Mm" or str(column.dtype).startswith("period")


class Columns:
    """A frame's columns, and after them the levels of its index."""

    def __init__(self, problem: Problem, frame: Any, pandas: Any) -> None:
        self._frame, self._pandas = frame, pandas
        self.names = names = [str(name) for name in frame.columns.tolist()]
        self._width = len(names)
        self._block = _numbers_of_small(frame, self._width)
        names += ["" if own is None or str(own) in names else str(own) for own in frame.index.names]
        found = _core.match_columns(problem._core, names)
        # An index of dates is the time whatever its name, and so is one of fractions without any.
        for k in range(self._width, len(names)):
            if found[1] is None and self._could_be_time(k):
                names[k] = problem.time_name
                found = _core.match_columns(problem._core, names)
        self.label_at, self.time_at, self.value_at, self.unread_at, fault = found
        if fault:
            raise InputError(fault)

    def _could_be_time(self, k: int) -> bool:
        level = self.get(k)
        has_dates = len(level) > 0 and isinstance(level[0], datetime.date)
        return has_dates or holds_clock(level) or (level.dtype.kind == "f" and not self.names[k])

    def get(self, k: int) -> Any:
        frame = self._frame
        if k >= self._width:
            return frame.index.get_level_values(k - self._width)
        own = frame[frame.columns[k]]
        return own if own.ndim == 1 else frame.iloc[:, k]

    def quickly(self, k: int) -> Any:
        """As `get`, but from the block of numbers of a small frame, which is much faster."""
        if k < self._width and self._block is not None:
            return self._block[:, k]
        return self.get(k)

    def coded(self, k: int) -> tuple[Any, list[Any]]:
        """Each row's index among the column's distinct values, and those values."""
        column = self.get(k)
        try:
            codes, values = self._pandas.factorize(column)
        except (TypeError, NotImplementedError):  # Cells such as lists have no hash.
            codes, values = self._pandas.factorize(column.map(str))
        return codes, values.tolist()

    def is_suspect(self, k: int) -> bool:
        """Whether the library must see this unread column to know that it is no time and no key."""
        if self.time_at is None:
            return True
        name = self.names[k]
        return bool(name) and (
            _core.is_suspect_name(name) or self.quickly(k).dtype.kind not in "biufMm"
        )

    def as_csv(self, times: Any) -> str:
        """The columns that the library must see, with these in place of dates or durations."""
        read = [k for k in (self.label_at, self.time_at, *self.value_at) if k is not None]
        shown = read + [k for k in self.unread_at if self.is_suspect(k)]
        frame = self._pandas.DataFrame({k: self.get(k).array for k in shown})
        if times is not None and self.time_at is not None and holds_clock(self.get(self.time_at)):
            frame[self.time_at] = times
        text: str = frame.to_csv(index=False, header=[self.names[k] for k in shown])
        return text
