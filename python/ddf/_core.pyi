from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Integers: TypeAlias = NDArray[np.int64]
_Coded: TypeAlias = tuple[_Integers, list[str]] | None
_Progress: TypeAlias = Callable[[str, float], object] | None
_Arrays: TypeAlias = dict[str, Any]
_Scores: TypeAlias = tuple[list[tuple[str, str, float, float, float]], str]

version: str

class Device:
    @staticmethod
    def open(name: str, precision: str, threads: int, /) -> Device: ...

class Term:
    def __init__(self, constant: float, /) -> None: ...
    @staticmethod
    def named(name: str, /) -> Term: ...
    @staticmethod
    def element(name: str, index: int, /) -> Term: ...
    @staticmethod
    def call(name: str, operands: list[Term], /) -> Term: ...

class Trace:
    states: int
    is_map: bool
    drift: list[Term]
    diagonal: list[Term]
    rows: list[list[Term]]
    function: list[Term]
    log_likelihood: list[Term]
    law: list[Term]
    draw: list[Term]

class Problem:
    is_paper: bool
    name: str
    time_name: str
    state_names: list[str]
    observation_names: list[str]
    input_names: list[str]
    @staticmethod
    def load(name: str, is_paper: bool, /) -> Problem: ...
    @staticmethod
    def parse(toml: str, is_paper: bool, /) -> Problem: ...
    @staticmethod
    def trace(trace: Trace, toml: str, assignments: list[str], /) -> Problem: ...
    def replace(self, method: str, assignments: list[str], /) -> Problem: ...
    def toml(self) -> str: ...
    def save(self, path: str, /) -> None: ...
    def describe(self, method: str, /) -> str: ...

class Estimator:
    choice: str
    is_trained: bool
    method: str
    @staticmethod
    def classical(problem: Problem, /) -> Estimator: ...
    @staticmethod
    def for_fit(problem: Problem, /) -> Estimator: ...
    @staticmethod
    def load(path: str, /) -> Estimator: ...
    def replace(self, method: str, assignments: list[str], /) -> Estimator: ...
    def save(self, path: str, /) -> None: ...
    def problem(self) -> Problem: ...

class Sequences:
    @staticmethod
    def from_arrays(
        problem: Problem,
        times: _Floats | None,
        dates: _Integers | None,
        has_zone: bool,
        values: _Floats,
        labels: _Coded,
        unread_names: list[str],
        unread: list[_Coded],
        /,
    ) -> Sequences: ...
    @staticmethod
    def from_text(problem: Problem, csv: str, /) -> Sequences: ...
    @staticmethod
    def from_file(problem: Problem, path: str, /) -> Sequences: ...
    @staticmethod
    def simulate(
        problem: Problem, count: int, device: Device, progress: _Progress, /
    ) -> Sequences: ...
    def rows(self) -> _Arrays: ...
    def column(self, name: str, /) -> _Floats | None: ...

class FitJob:
    def __init__(
        self, starts: int, posterior: bool, chains: int, draws: int | None, resume: bool, /
    ) -> None: ...

class LiveDates:
    def then(
        self, problem: Problem, microseconds: int, offset: int | None, /
    ) -> tuple[float, LiveDates]: ...

class Snapshot: ...

class Stepper:
    def __init__(self, estimator: Estimator, device: str, threads: int, /) -> None: ...
    def step(
        self, time: float, observations: list[float] | None, inputs: list[float], /
    ) -> tuple[_Floats, _Floats, float, float]: ...
    def covariance(self) -> _Floats: ...
    def log_density(self, points: list[float], /) -> _Floats: ...
    def sample(self, count: int, /) -> _Floats: ...
    def snapshot(self) -> Snapshot: ...
    def restore(self, snapshot: Snapshot, /) -> None: ...
    def restart(self) -> None: ...
    def give_warnings(self) -> None: ...
    def drop_warnings(self) -> None: ...

def run_command(words: list[bytes], /) -> int: ...
def names_a_model(name: str, /) -> bool: ...
def variables(letter: str, count: int, /) -> list[Term]: ...
def names_in(toml: str, /) -> dict[str, int]: ...
def match_columns(
    problem: Problem, names: list[str], /
) -> tuple[int | None, int | None, list[int], list[int], str]: ...
def is_suspect_name(name: str, /) -> bool: ...
def table_settings(problem: Problem, /) -> tuple[str, str | None, int | None]: ...
def check_padding(size: float, /) -> None: ...
def formulas_of(trace: Trace, /) -> str: ...
def filter(
    estimator: Estimator,
    data: Sequences,
    device: Device,
    progress: _Progress,
    levels: list[float],
    page: str | None,
    /,
) -> _Arrays: ...
def smooth(
    estimator: Estimator,
    data: Sequences,
    device: Device,
    progress: _Progress,
    levels: list[float],
    page: str | None,
    draws: int,
    /,
) -> _Arrays: ...
def forecast(
    estimator: Estimator,
    data: Sequences,
    device: Device,
    progress: _Progress,
    levels: list[float],
    page: str | None,
    steps: int,
    /,
) -> tuple[_Arrays, _Arrays, _Arrays]: ...
def density_everywhere(
    estimator: Estimator,
    data: Sequences,
    device: Device,
    progress: _Progress,
    states: list[float],
    /,
) -> _Floats: ...
def density_at_table(
    estimator: Estimator, data: Sequences, device: Device, progress: _Progress, path: str, /
) -> _Floats: ...
def train(
    problem: Problem, device: Device, progress: _Progress, path: str, resume: bool, /
) -> Estimator: ...
def fit(
    estimator: Estimator,
    data: Sequences,
    device: Device,
    progress: _Progress,
    job: FitJob,
    folder: str | None,
    /,
) -> _Arrays: ...
def evaluate(
    problem: Problem,
    device: Device,
    progress: _Progress,
    models: list[str],
    methods: list[str],
    folder: str | None,
    /,
) -> _Scores: ...
def run(
    problem: Problem, device: Device, progress: _Progress, method: str, folder: str, resume: bool, /
) -> _Scores: ...
