"""The checks that every contender must pass before it is timed. Each fails on a NaN."""

import numpy as np
from exchange import Arrays

# Relative errors of the loss and of each gradient. A share ε of the ReLUs lies within rounding of
# its kink and may fall on either side, so a gradient's error is near √ε.
TOLERANCES = {"fp32": (1e-4, 2e-3), "tf32": (1e-2, 0.1)}
# A few rows carry most of the evidence's error, so its ratio to the yardstick's varies more.
SLACK_FACTORS = {"mean": 1.0, "sd": 1.0, "evidence": 1.5}
SPIN_UP = 400


class Inaccurate(Exception):
    pass


def require(what: str, error: float, most: float) -> float:
    """Returns the share of the allowance that the error takes."""
    if not error <= most:
        raise Inaccurate(f"the error in {what} is {error:.3g}, and at most {most:.3g} is allowed")
    return error / most


def check_step(answers: Arrays, exact: Arrays, precision: str) -> float:
    """Compares a loss and its gradients with those in double precision."""
    if answers.keys() != exact.keys():
        raise Inaccurate(f"only one side has {sorted(answers.keys() ^ exact.keys())}")
    for_loss, for_gradients = TOLERANCES[precision]
    shares = []
    for name, right in exact.items():
        error = np.linalg.norm(answers[name].ravel() - right.ravel())
        relative = float(error / np.linalg.norm(right)) if error != 0 else 0.0
        shares.append(require(name, relative, for_loss if name == "loss" else for_gradients))
    return max(shares)


def check_filter(answers: Arrays, inputs: Arrays, slack: float) -> float:
    """Compares the errors from the reference with those of the same filter on the CPU."""
    sequences, rows, _ = inputs["reference.mean"].shape
    # Where the true states are the reference, the filter must first have found them.
    first = 0 if "reference.sd" in inputs else SPIN_UP
    spread = inputs["yardstick.sd"].mean((0, 1))
    shares = []
    for name, factor in SLACK_FACTORS.items():
        if f"reference.{name}" not in inputs:
            continue
        found = answers[name]
        if found.shape[:2] != inputs["observations"].shape[:2] or not np.isfinite(found).all():
            raise Inaccurate(f"some row has no {name}")
        errors = []
        for own in (found[:sequences, :rows], inputs[f"yardstick.{name}"]):
            gap = own - inputs[f"reference.{name}"]
            gap = np.diff(gap, axis=1, prepend=0) if name == "evidence" else gap / spread
            errors.append(float(np.abs(gap[:, first:]).mean()))
        shares.append(require(name, errors[0], factor * slack * errors[1]))
    return max(shares)
