from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Integers: TypeAlias = NDArray[np.int64]
_Coded: TypeAlias = tuple[_Integers, list[str]] | None
_Progress: TypeAlias = Callable[[str, float], object]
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
    def add(self, key: str, terms: list[Term] | list[list[Term]], /) -> None: ...
    def toml(self) -> str: ...

class Problem:
    is_paper: bool
    name: str
    time_name: str
    state_names: list[str]
    observation_names: list[str]
    input_names: list[str]
    label_name: str
    zone: str  # time.zone, or empty
    unit_microseconds: int  # zero if time.unit has no fixed length
    counts_local_dates: bool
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
    def values(self) -> list[_Floats]: ...

class LiveDates:
    def then(
        self, problem: Problem, microseconds: int, offset: int | None, /
    ) -> tuple[float, LiveDates]: ...

class Snapshot: ...

class Stepper:
    @staticmethod
    def open(estimator: Estimator, device: str, threads: int, warnings: list[str], /) -> Stepper: ...
    def step(
        self, time: float, observations: list[float] | None, inputs: list[float], /
    ) -> tuple[_Floats, _Floats, float, float]: ...
    def covariance(self) -> _Floats: ...
    def log_density(self, points: list[float], /) -> _Floats: ...
    def sample(self, count: int, /) -> _Floats: ...
    def snapshot(self) -> Snapshot: ...
    def restore(self, snapshot: Snapshot, /) -> None: ...
    def restart(self) -> None: ...

def run_command(words: list[bytes], /) -> int: ...
def names_a_model(name: str, /) -> bool: ...
def variables(letter: str, count: int, /) -> list[Term]: ...
def names_in(toml: str, /) -> dict[str, int]: ...
def match_columns(
    problem: Problem, names: list[str], /
) -> tuple[int | None, int | None, list[int], list[int], str]: ...
def is_suspect_name(name: str, /) -> bool: ...
def check_memory(size: float, activity: str, settings: str, /) -> None: ...
def estimate(
    estimator: Estimator,
    data: Sequences,
    device: Device,
    progress: _Progress,
    stage: str,
    levels: list[float],
    page: str,
    count: int,
    /,
) -> _Arrays: ...
def density(
    estimator: Estimator,
    data: Sequences,
    device: Device,
    progress: _Progress,
    table: str,
    states: list[float],
    /,
) -> _Floats: ...
def train(
    problem: Problem, device: Device, progress: _Progress, path: str, resume: bool, /
) -> Estimator: ...
def fit(
    estimator: Estimator,
    data: Sequences,
    device: Device,
    progress: _Progress,
    folder: str,
    starts: int,
    posterior: bool,
    chains: int,
    draws: int,
    resume: bool,
    /,
) -> _Arrays: ...
def evaluate(
    problem: Problem,
    device: Device,
    progress: _Progress,
    models: list[str],
    methods: list[str],
    folder: str,
    /,
) -> _Scores: ...
def run(
    problem: Problem, device: Device, progress: _Progress, method: str, folder: str, resume: bool, /
) -> _Scores: ...
