"""Times of any type of Python, NumPy or pandas, as numbers or as dates."""

import datetime
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError
from ._numbers import as_floats

DATES = "M8[us]"
DURATIONS = "m8[us]"


def _in_numpy_types(times: Any) -> Any:
    """A column or an index of pandas, with NumPy's type in place of Arrow's and of periods."""
    dtype: Any = getattr(times, "dtype", None)
    if str(dtype).startswith("period"):
        return getattr(times, "dt", times).to_timestamp()
    if (arrow := getattr(dtype, "pyarrow_dtype", None)) is not None and dtype.kind in "Mm":
        zone = getattr(arrow, "tz", None)
        dated = DATES if zone is None else f"datetime64[us, {zone}]"
        return times.astype(dated if dtype.kind == "M" else DURATIONS)
    return times


def as_times(times: Any) -> tuple[Any, Any]:
    """Numbers, dates or durations, and the zone of dates that have one; those are then in UTC."""
    times = _in_numpy_types(times)
    clock = getattr(times, "dt", times)
    if (zone := getattr(clock, "tz", None)) is not None:
        times = clock.tz_convert(None)
    try:
        array = np.asanyarray(times)
        first = array.flat[0] if array.dtype == object and array.size > 0 else None
        if isinstance(first, datetime.timedelta):
            array = array.astype(DURATIONS)
        elif isinstance(first, datetime.date):
            if any(getattr(own, "tzinfo", None) is not None for own in array.flat):
                raise ValueError("dates with zones must come in a pandas index")
            array = array.astype(DATES)
    except (TypeError, ValueError) as error:
        raise InputError(f"the times are no array: {error}") from None
    if array.dtype.kind in "Mm":
        return array.astype(DATES if array.dtype.kind == "M" else DURATIONS), zone
    return as_floats(times, "times"), zone


def in_units(problem: _core.Problem, durations: Any) -> Any:
    """Converts durations to counts of time.unit."""
    length = problem.unit_microseconds
    if length == 0:
        raise InputError("the times are durations, but time.unit has no fixed length; give dates")
    return np.asarray(durations, dtype=DURATIONS) / np.timedelta64(length, "us")


def on_wall_clock(problem: _core.Problem, dates: Any, zone: Any) -> tuple[Any, Any]:
    """Months and business days begin at the midnight of the dates' own zone, not of UTC."""
    if problem.zone or not problem.counts_local_dates:
        return dates, zone
    import pandas  # Only its types have a zone.

    local = pandas.DatetimeIndex(dates.ravel(), tz="UTC").tz_convert(zone).tz_localize(None)
    return np.asarray(local, dtype=DATES).reshape(dates.shape), None


def microseconds_of(date: datetime.date | np.datetime64) -> tuple[int, int | None]:
    """The microseconds since 1970 (in UTC if there is a zone), and the zone's offset in seconds."""
    offset = None
    if date != date:  # pandas.NaT is a datetime that NumPy does not take.
        date = np.datetime64("NaT")
    elif isinstance(date, datetime.datetime) and (ahead := date.utcoffset()) is not None:
        date, offset = date.replace(tzinfo=None) - ahead, int(ahead.total_seconds())
    return int(np.array(date, dtype=DATES).astype(np.int64)), offset
