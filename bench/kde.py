"""Print the seconds that SciPy takes for a kernel density: kde.py SAMPLES POINTS DIMENSION."""

import sys
import time

import numpy as np
from scipy.stats import gaussian_kde


def seconds_for(samples: int, points: int, dimension: int) -> float:
    random = np.random.default_rng(0)
    data = random.standard_normal((dimension, samples))
    places = random.standard_normal((dimension, points))
    start = time.perf_counter()
    gaussian_kde(data).evaluate(places)  # faster than logpdf, though it can underflow
    return time.perf_counter() - start


if __name__ == "__main__":
    print(seconds_for(*map(int, sys.argv[1:])))
