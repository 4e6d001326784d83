"""The variance of pf's log-evidence under each proposal, for precise sensors, and a run's time."""

import sys
import time
import warnings

import numpy as np

import ddf

SEQUENCES = 5
METHODS = ["pf:particles=2e4", "pf:proposal=guided,particles=3e3"]


def main(runs: int) -> None:
    print("| Problem | `--method` | Least variance | Most | A run |\n|---|---|---|---|---|")
    warnings.simplefilter("ignore")
    for name in ["bistable", "lorenz96-4"]:
        problem = ddf.Problem.load(name).replace({"observation.variance": 1e-4})
        data = ddf.simulate(problem, SEQUENCES, seed=2)
        # Each copy of a sequence gets random numbers of its own.
        copies = ddf.Data(data.times, np.repeat(data.observations, runs, axis=0))
        for method in METHODS:
            start = time.process_time()
            result = ddf.filter(problem, copies, method=method, threads=1)
            seconds = (time.process_time() - start) / (SEQUENCES * runs)
            evidences = np.reshape(result.log_evidence[:, -1], (SEQUENCES, runs))
            variances = evidences.var(axis=1, ddof=1)
            least, most = (f"{float(f'{v:.2g}'):,g}" for v in (variances.min(), variances.max()))
            print(f"| `{name}` | `{method}` | {least} | {most} | {1e3 * seconds:.1f} ms |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 48)
