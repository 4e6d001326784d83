"""How often the 95 % intervals of ddf fit hold the truth, over simulated data sets."""

import sys
import warnings

import numpy as np

import ddf

TRUTH = {"level": 2.0, "rate": 0.5, "noise": 0.7, "variance": 0.2}
PROBLEM = """
model = {states = ["x"], drift = ["rate * (level - x)"], diffusion = ["noise"]}
fit = {level = {}, rate.lower = 0, noise.lower = 0, variance.lower = 0}
prior = {mean = "level", variance = "noise^2 / (2 * rate)"}
observation.variance = "variance"
time = {step = 0.5, count = 500}
"""


def main(count: int) -> None:
    truth = ddf.Problem.parse(
        f"parameters = {{{', '.join(f'{k} = {v}' for k, v in TRUTH.items())}}}{PROBLEM}"
    )
    guess = truth.replace({"parameters": dict.fromkeys(TRUTH, 1)})
    data = ddf.simulate(truth, count, seed=1)
    held = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for observations in data.observations:
            table = ddf.fit(
                guess, ddf.Data(data.times, observations), starts=1, threads=1
            ).to_pandas()
            right = table["parameter"].map(TRUTH)
            plain = (table["estimate"] - right).abs() <= 1.96 * table["stderr"]
            held.append([plain, right.between(table["lower"], table["upper"])])
    print("| | " + " | ".join(f"`{name}`" for name in table["parameter"]) + " |")
    print("|---" * (1 + len(TRUTH)) + "|")
    kinds = ["Estimate ± 1.96 `stderr`", "The report's interval"]
    for kind, shares in zip(kinds, 100 * np.mean(held, axis=0), strict=True):
        print(f"| {kind} | " + " | ".join(f"{share:.1f}" for share in shares) + " |")
    print(f"\nThe {count} fits give {len(caught)} warnings.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
