"""What fitting and evaluating give."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import InputError, optional
from ._results import stacked_panels
from ._rows import Floats
from ._subjects import Problem

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

_FIT_COLUMNS = ("estimate", "stderr", "lower", "upper", "mc_error", "rhat", "ess")
_INTERVAL_DROP = -1.92


class Fit:
    """Estimates of parameters. Printing it shows their table.

    Attributes:
        estimates, stderr: By name. An error is NaN on a bound or along a flat direction.
        log_evidence: At the estimates; `mc_error` is its Monte Carlo error, or NaN.
        converged: If not, the estimates are no answer, and a warning gave the cause.
        problem: With the estimates in place.
        draws: For a posterior, an array (chains, draws) by name; else empty.
    """

    def __init__(self, found: dict[str, Any]) -> None:
        self._parameters = {own["name"]: own for own in found["parameters"]}
        self._table: str = found["table"]
        self.estimates: dict[str, float] = self._field("estimate")
        self.stderr: dict[str, float] = self._field("stderr")
        self.log_evidence: float = found["log_evidence"]
        self.mc_error: float = found["mc_error"]
        self.converged: bool = found["converged"]
        self.problem = Problem(found["problem"])
        self.draws: dict[str, Floats] = {
            name: np.array(own) for name, own in self._field("draws").items() if own
        }

    def _field(self, field: str) -> dict[str, Any]:
        return {name: own[field] for name, own in self._parameters.items()}

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each parameter. `lower` and `upper` are the ends of its 95 % interval."""
        columns = {name: list(self._field(name).values()) for name in _FIT_COLUMNS}
        frame: pandas.DataFrame = optional("pandas").DataFrame(
            {"parameter": list(self._parameters)} | columns
        )
        return frame

    def to_xarray(self) -> "xarray.Dataset":
        """A posterior's draws by chain and draw, and else the table of `to_pandas`."""
        variables: dict[str, Any] = {"parameter": list(self._parameters)}
        variables |= {name: ("parameter", [*self._field(name).values()]) for name in _FIT_COLUMNS}
        if self.draws:
            chains, draws = next(iter(self.draws.values())).shape
            variables = {name: (("chain", "draw"), own) for name, own in self.draws.items()}
            variables |= {"chain": list(range(chains)), "draw": list(range(draws))}
        found: xarray.Dataset = optional("xarray").Dataset(variables)
        return found

    def to_arviz(self) -> Any:
        """A posterior's draws, for ArviZ's summaries and plots."""
        if not self.draws:
            raise InputError("only a fit with posterior=True has draws")
        arviz = optional("arviz")
        if hasattr(arviz, "convert_to_datatree"):
            return arviz.convert_to_datatree(self.to_xarray())
        return arviz.convert_to_inference_data(self.to_xarray())

    def plot(self) -> "Figure":
        """Each parameter's traces, or its likelihood profile with the 95 % line."""
        figure, panels = stacked_panels(len(self._parameters))
        for panel, (name, profile) in zip(panels, self._field("profile").items(), strict=True):
            if self.draws:
                panel.plot(self.draws[name].T, linewidth=0.5)
                panel.set(xlabel="draw", ylabel=name)
            else:
                panel.plot(*profile, marker="o")
                panel.axhline(_INTERVAL_DROP, color="grey", linestyle="--")
                panel.set(xlabel=name, ylabel="less the maximum")
        return figure

    def __repr__(self) -> str:
        return self._table.rstrip()


class Evaluation:
    """The scores of some filters. Printing it shows their summary.

    `evaluation["ekf"]["MAE"]` is a metric over all times, and `stderr` has the standard errors
    in the same way.
    """

    def __init__(self, rows: list[tuple[str, str, float, float, float]], summary: str) -> None:
        self._rows = rows
        self._summary = summary
        self.scores: dict[str, dict[str, float]] = {}
        self.stderr: dict[str, dict[str, float]] = {}
        for method, metric, time, value, error in rows:
            if math.isnan(time):
                self.scores.setdefault(method, {})[metric] = value
                self.stderr.setdefault(method, {})[metric] = error

    def __getitem__(self, method: str) -> dict[str, float]:
        return self.scores[method]

    def to_pandas(self) -> "pandas.DataFrame":
        """The table metrics.csv, where t is NaN for a figure over all times."""
        columns = ["method", "metric", "t", "value", "stderr"]
        frame: pandas.DataFrame = optional("pandas").DataFrame(self._rows, columns=columns)
        return frame

    def to_xarray(self) -> "xarray.Dataset":
        """The figures over all times, by label and metric. (`sel` has a `method` of its own.)"""
        overall = self.to_pandas().query("t != t").drop(columns="t")
        return (
            overall.rename(columns={"method": "label"}).set_index(["label", "metric"]).to_xarray()
        )

    def plot(self, metric: str = "MAE") -> "Figure":
        """One metric of every method over the times."""
        figure, (panel,) = stacked_panels(1)
        for method in self.scores:
            points = [row[2:4] for row in self._rows if row[:2] == (method, metric)][:-1]
            if points:
                panel.plot(*zip(*points, strict=True), marker="o", label=method)
        panel.set(xlabel="t", ylabel=metric)
        panel.legend()
        return figure

    def __repr__(self) -> str:
        return self._summary.rstrip()
