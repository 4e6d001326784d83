"""Nonlinear Bayesian filtering, smoothing, forecasting and fitting, on the CPU or a GPU.

>>> problem = ddf.Problem.load("bistable")
>>> result = ddf.filter(problem, ddf.simulate(problem), method="pf")
>>> result.mean.shape
(1, 10, 1)
"""

from . import _core
from ._data import Data
from ._errors import Error, FilterWarning, InputError
from ._jobs import density, filter, forecast, simulate, smooth
from ._results import Forecast, Result
from ._stepping import Estimate, Filter, Snapshot
from ._studies import evaluate, fit, resume, run, train
from ._subjects import Model, Problem, load
from ._summaries import Evaluation, Fit
from ._symbols import (
    Symbol,
    bernoulli,
    beta,
    binomial,
    erf,
    erfc,
    gamma,
    laplace,
    lgamma,
    lognormal,
    named,
    negative_binomial,
    normal,
    poisson,
    student_t,
    uniform,
)

__version__: str = _core.version

__all__ = [
    "Data",
    "Error",
    "Estimate",
    "Evaluation",
    "Filter",
    "FilterWarning",
    "Fit",
    "Forecast",
    "InputError",
    "Model",
    "Problem",
    "Result",
    "Snapshot",
    "Symbol",
    "bernoulli",
    "beta",
    "binomial",
    "density",
    "erf",
    "erfc",
    "evaluate",
    "filter",
    "fit",
    "forecast",
    "gamma",
    "laplace",
    "lgamma",
    "load",
    "lognormal",
    "named",
    "negative_binomial",
    "normal",
    "poisson",
    "resume",
    "run",
    "simulate",
    "smooth",
    "student_t",
    "train",
    "uniform",
]
