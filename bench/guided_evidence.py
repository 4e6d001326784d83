"""The variance of pf's log-evidence under each proposal, for precise sensors, and a run's time."""

import time
import warnings

import numpy as np

import ddf

SEQUENCES = 5
RUNS = 48
METHODS = ["pf:particles=2e4", "pf:proposal=guided,particles=3e3"]


def main() -> None:
    warnings.simplefilter("ignore")
    for name in ["bistable", "lorenz96-4"]:
        problem = ddf.Problem.load(name).replace({"observation.variance": 1e-4})
        data = ddf.simulate(problem, SEQUENCES, seed=2)
        # Each copy of a sequence gets random numbers of its own.
        copies = ddf.Data(data.times, np.repeat(data.observations, RUNS, axis=0))
        for method in METHODS:
            start = time.process_time()
            result = ddf.filter(problem, copies, method=method, threads=1)
            seconds = (time.process_time() - start) / (SEQUENCES * RUNS)
            evidences = np.reshape(result.log_evidence[:, -1], (SEQUENCES, RUNS))
            variances = "".join(f"{value:10.2g}" for value in evidences.var(axis=1, ddof=1))
            print(f"{name:12}{method:34}{1e3 * seconds:5.0f} ms{variances}")


if __name__ == "__main__":
    main()
