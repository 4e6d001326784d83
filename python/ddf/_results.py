"""What filtering, smoothing and forecasting give."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, optional
from ._rows import Floats, Rows, columns_of

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

_MOST_PANELS = 12


def stacked_panels(count: int, sharex: bool = False) -> tuple["Figure", Any]:
    figure, axes = optional("matplotlib.pyplot").subplots(
        count, sharex=sharex, squeeze=False, figsize=(8, 1 + 1.9 * count), layout="constrained"
    )
    return figure, axes[:, 0]


class Result:
    """The state at each row.

    Its arrays are NaN after the end of a short sequence, and are padded so only when they are
    first read. `to_pandas` and `sequence` pad nothing, however unequal the lengths are.

    Attributes:
        names: Of the states.
    """

    def __init__(
        self, kind: str, rows: Rows, names: list[str], levels: list[float], arrays: dict[str, Any]
    ) -> None:
        self._kind = kind
        self._rows = rows
        self._levels = levels
        self._arrays = arrays  # Each has the rows of all sequences as its first axis.
        self.names = list(names)

    def _padded(self, name: str) -> Floats:
        array: Floats = self._rows.padded(self._arrays[name])
        return array

    @cached_property
    def mean(self) -> Floats:
        """(sequences, times, states)"""
        return self._padded("mean")

    @cached_property
    def sd(self) -> Floats:
        """(sequences, times, states)"""
        return self._padded("sd")

    @cached_property
    def log_evidence(self) -> Floats:
        """(sequences, times), of all rows so far; NaN if the method has none."""
        return self._padded("log_evidence")

    @cached_property
    def ess(self) -> Floats:
        """(sequences, times), of the weighted sample behind a row; NaN if there is none."""
        return self._padded("ess")

    @cached_property
    def draws(self) -> Floats | None:
        """Trajectories (sequences, draws, times, states), if `smooth` was asked for some."""
        return self._padded("draws").swapaxes(1, 2) if "draws" in self._arrays else None

    def _quantile_rows(self) -> dict[float, Floats]:
        return {level: self._arrays["quantiles"][:, k] for k, level in enumerate(self._levels)}

    @cached_property
    def quantiles(self) -> dict[float, Floats]:
        """For each level that was asked for, an array (sequences, times, states)."""
        return {level: self._rows.padded(own) for level, own in self._quantile_rows().items()}

    @cached_property
    def times(self) -> Floats:
        """The model's times: (times,) if all sequences share them, else (sequences, times)."""
        times: Floats = self._rows.shared(self._rows.times)
        return times

    @cached_property
    def dates(self) -> NDArray[np.datetime64] | None:
        """The times as dates, if the data had such; in UTC if they had a zone."""
        dates: NDArray[np.datetime64] | None = self._rows.shared(self._rows.dates)
        return dates

    def sequence(self, index: int) -> "Result":
        """One sequence alone, counted from 0, without padding."""
        rows, at = self._rows.part(index)
        arrays = {name: own[at] for name, own in self._arrays.items()}
        return type(self)(self._kind, rows, self.names, self._levels, arrays)

    @property
    def labels(self) -> list[Any]:
        """The label of each sequence."""
        return self._rows.labels

    @property
    def lengths(self) -> NDArray[np.int64]:
        """How many rows each sequence has."""
        return self._rows.lengths

    def _moment_columns(self) -> dict[str, Any]:
        means = columns_of("mean_", self.names, self._arrays["mean"])
        return means | columns_of("sd_", self.names, self._arrays["sd"])

    def _quantile_columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for level, values in self._quantile_rows().items():
            columns |= columns_of(f"q{level}_", self.names, values)
        return columns

    def _evidence(self) -> dict[str, Any]:
        names = ("log_evidence", "ess") if self._kind == "filtered" else ()
        return {name: self._arrays[name] for name in names}

    def _columns(self) -> dict[str, Any]:
        return self._moment_columns() | self._evidence() | self._quantile_columns()

    def to_pandas(self) -> "pandas.DataFrame":
        """The table that the command writes."""
        frame: pandas.DataFrame = self._rows.frame(self._columns())
        return frame

    def _variables(self, prefix: str = "", axis: str = "state") -> dict[str, Any]:
        axes = ("sequence", "time", axis)
        variables: dict[str, Any] = {
            axis: self.names,
            prefix + "mean": (axes, self.mean),
            prefix + "sd": (axes, self.sd),
        }
        if self.quantiles:
            variables["level"] = list(self.quantiles)
            variables[prefix + "quantiles"] = (
                ("level", *axes),
                np.stack([*self.quantiles.values()]),
            )
        if self.draws is not None:
            variables["draws"] = (("sequence", "draw", *axes[1:]), self.draws)
        return variables | {name: (axes[:2], self._padded(name)) for name in self._evidence()}

    def to_xarray(self) -> "xarray.Dataset":
        """With the dimensions sequence, time and state. Get its mean as dataset["mean"]."""
        found: xarray.Dataset = optional("xarray").Dataset(
            self._variables(), self._rows.coordinates()
        )
        return found

    def _panels(self) -> dict[str, tuple["Result", int]]:
        return {name: (self, i) for i, name in enumerate(self.names)}

    def plot(self, sequence: int = 0, names: Sequence[str] | None = None) -> "Figure":
        """One sequence's means, with two deviations or the outermost quantiles around them.

        `sequence` counts from 0. `names` picks the panels; by default the first twelve.
        """
        panels = self._panels()
        shown = list(panels)[:_MOST_PANELS] if names is None else list(names)
        for name in set(shown) - panels.keys():
            raise InputError(f"{name!r} is none of {', '.join(panels)}")
        figure, axes = stacked_panels(len(shown), sharex=True)
        for name, panel in zip(shown, axes, strict=True):
            panels[name][0].sequence(sequence)._draw(panel, panels[name][1])
            panel.set_ylabel(name, parse_math=False)
        axes[0].legend()
        zone = " (UTC)" if self._rows.zone else ""
        axes[-1].set_xlabel(self._rows.time_name + zone, parse_math=False)
        if self._rows.dates is not None:
            formatter = optional("matplotlib.dates").ConciseDateFormatter
            axes[-1].xaxis.set_major_formatter(formatter(axes[-1].xaxis.get_major_locator()))
        return figure

    def _draw(self, panel: Any, i: int) -> None:
        times, mean, sd = self._rows.clock(), self.mean[0, :, i], self.sd[0, :, i]
        band, label = [mean - 2 * sd, mean + 2 * sd], "± 2 sd"
        if len(self.quantiles) > 1:
            ends = min(self.quantiles), max(self.quantiles)
            band = [self.quantiles[level][0, :, i] for level in ends]
            label = f"quantiles {ends[0]} to {ends[1]}"
        panel.plot(times, mean, marker="o" if len(times) == 1 else "", label=f"{self._kind} mean")
        panel.fill_between(times, *band, alpha=0.25, linewidth=0, label=label)

    def __repr__(self) -> str:
        shape = (len(self.lengths), int(self.lengths.max()), len(self.names))
        return f"<ddf.{type(self).__name__}: {self._kind} means of the shape {shape}>"


class Forecast(Result):
    """The state at each step after the data.

    Attributes:
        observations: A Result of the same for the observations, with the sensors' noise.
    """

    observations: Result

    def sequence(self, index: int) -> "Forecast":
        """One sequence alone, counted from 0."""
        own = super().sequence(index)
        assert isinstance(own, Forecast)
        own.observations = self.observations.sequence(index)
        return own

    def _columns(self) -> dict[str, Any]:
        moments = self._moment_columns() | self.observations._moment_columns()
        return moments | self._quantile_columns() | self.observations._quantile_columns()

    def _variables(self, prefix: str = "", axis: str = "state") -> dict[str, Any]:
        return super()._variables() | self.observations._variables("observation_", "observation")

    def _panels(self) -> dict[str, tuple[Result, int]]:
        return super()._panels() | self.observations._panels()
