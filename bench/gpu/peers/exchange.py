"""A contender's half of its talk with contest.py.

A contender starts in an empty folder. It leaves its answers there in answers.safetensors and
prints "ready". For each line that it then reads, it prints the seconds that one run takes. ddf's
contender also leaves inputs.safetensors, from which the others start.
"""

import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors import safe_open
from safetensors.numpy import save_file

Arrays = dict[str, NDArray[Any]]

SHORTEST_TRIAL = 0.1


def read(path: Path) -> tuple[Arrays, dict[str, float]]:
    """The arrays, and the sizes and constants that come with them."""
    with safe_open(path, "np") as file:
        arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        return arrays, {name: float(text) for name, text in (file.metadata() or {}).items()}


def serve(
    answers: Mapping[str, Any], work: Callable[[], object], wait: Callable[[], object]
) -> None:
    """`wait` returns when the device has finished."""
    doubles = {name: np.array(own, np.float64, order="C") for name, own in answers.items()}
    save_file(doubles, "answers.safetensors")
    print("ready", flush=True)
    repeats = 1
    for _ in sys.stdin:
        while True:
            start = time.perf_counter()
            for _run in range(repeats):
                work()
            wait()
            if (seconds := time.perf_counter() - start) >= SHORTEST_TRIAL:
                break
            repeats *= 2
        print(seconds / repeats, flush=True)
