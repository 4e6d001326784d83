"""A peer's half of its talk with the benchmark, whose half is bench/peer_process.cpp.

Arrays pass as files of doubles in the working folder. The peer leaves its answers there, and then
gives one line of seconds for each line that it reads.
"""

import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Answers = Mapping[str, Any]

SHORTEST_TRIAL = 0.15


def receive(name: str, *shape: int) -> NDArray[np.float64]:
    return np.fromfile(f"{name}.f64").reshape(shape)


def seconds_for(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    runs = 0
    while (passed := time.perf_counter() - start) < SHORTEST_TRIAL:
        work()
        runs += 1
    return passed / runs


def serve(work: Callable[[], object], answers: Answers) -> None:
    """The answers come from a first run of the work, which has compiled and warmed it."""
    for name, values in answers.items():
        np.asarray(values, np.float64).tofile(f"{name}.f64")
    print("ready", flush=True)
    for _ in sys.stdin:
        print(seconds_for(work), flush=True)
