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
from ._symbols import Symbol, binomial, erf, erfc, gamma, lgamma, named, normal, poisson, uniform

__version__ = _core.version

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
    "binomial",
    "density",
    "erf",
    "erfc",
    "evaluate",
    "filter",
    "fit",
    "forecast",
    "gamma",
    "lgamma",
    "load",
    "named",
    "normal",
    "poisson",
    "resume",
    "run",
    "simulate",
    "smooth",
    "train",
    "uniform",
]
