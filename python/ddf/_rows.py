"""Which sequence and time each entry of an array belongs to."""

import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import optional

Floats: TypeAlias = NDArray[np.float64]

_WHOLE_NUMBER = re.compile("0|-?[1-9][0-9]{0,17}")


@dataclass(eq=False)
class Rows:
    """Times are (sequences, times), and padded after a short sequence's end."""

    time_name: str
    labels: list[Any]
    lengths: NDArray[np.int64]
    times: Floats
    dates: NDArray[np.datetime64] | None  # in UTC if there is a zone
    zone: Any

    @classmethod
    def of(
        cls, found: dict[str, Any], time_name: str, labels: Any = None, zone: Any = None
    ) -> "Rows":
        """From the library's arrays. The user's own labels and zone come back, where known."""
        if labels is None or len(labels) != len(found["labels"]):
            labels = found["labels"]
            if all(map(_WHOLE_NUMBER.fullmatch, labels)):
                labels = [int(label) for label in labels]
        dates = None if found["dates"] is None else found["dates"].view("M8[us]")
        zone = (zone or "UTC") if found["has_zone"] else None
        return cls(time_name, list(labels), found["lengths"], found["times"], dates, zone)

    def are_alike(self) -> bool:
        clock = self.times if self.dates is None else self.dates
        return bool((clock == clock[0]).all())

    def shared(self, array: Any) -> Any:
        """One row of it if all sequences have the same times."""
        return array[0] if array is not None and self.are_alike() else array

    def clock(self) -> Any:
        return self.times if self.dates is None else self.dates

    def frame(self, columns: dict[str, Any]) -> Any:
        """A table with a row for each time, from arrays (sequences, times)."""
        pandas = optional("pandas")
        kept = np.arange(self.times.shape[1]) < self.lengths[:, None]
        times = pandas.Index(self.clock()[kept])
        keys = {
            "sequence": pandas.Index(self.labels).repeat(self.lengths),
            self.time_name: times.tz_localize("UTC").tz_convert(self.zone) if self.zone else times,
        }
        return pandas.DataFrame(keys | {name: own[kept] for name, own in columns.items()})

    def coordinates(self) -> dict[str, Any]:
        """For xarray, whose dimensions are sequence and time."""
        if self.are_alike():
            return {"sequence": self.labels, "time": self.clock()[0]}
        return {"sequence": self.labels, "times": (("sequence", "time"), self.clock())}


def columns_of(prefix: str, names: list[str], array: Any) -> dict[str, Any]:
    """From an array (sequences, times, names)."""
    return {prefix + name: array[..., i] for i, name in enumerate(names)}
