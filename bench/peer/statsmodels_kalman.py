"""Kalman's filter in statsmodels: statsmodels_kalman.py STATES STEP.

The model is dx = drift x dt + dB from N(0, I), and each state is observed with unit variance.
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm, solve_continuous_lyapunov
from serving import Answers, receive, serve
from statsmodels.tsa.statespace import kalman_filter

UNSTORED = (
    kalman_filter.MEMORY_NO_FORECAST
    | kalman_filter.MEMORY_NO_PREDICTED
    | kalman_filter.MEMORY_NO_GAIN
    | kalman_filter.MEMORY_NO_SMOOTHING
    | kalman_filter.MEMORY_NO_STD_FORECAST
)


def discretised(drift: NDArray[np.float64], step: float) -> tuple[NDArray[np.float64], ...]:
    """The transition and its noise, which keep the stationary covariance as it is."""
    transition = np.asarray(expm(drift * step), np.float64)
    stationary = np.asarray(solve_continuous_lyapunov(drift, -np.eye(len(drift))), np.float64)
    return transition, stationary - transition @ stationary @ transition.T


def main(d: int, step: float) -> None:
    transition, noise = discretised(receive("drift", d, d), step)
    # No change is below a tolerance of zero, so it never takes the covariance for steady.
    model = kalman_filter.KalmanFilter(d, d, tolerance=0, conserve_memory=UNSTORED)
    model.bind(receive("observations", -1, d))
    model["design"] = model["obs_cov"] = model["selection"] = np.eye(d)
    model["transition"], model["state_cov"] = transition, noise
    model.initialize_known(np.zeros(d), transition @ transition.T + noise)
    model.filter_univariate = True  # One sensor after another is the quicker way.

    def work() -> Answers:
        # The public `filter` would also copy every array into an object of results.
        run = model._filter()
        if run.converged:
            raise RuntimeError("statsmodels took its steady-state shortcut")
        return {
            "mean": np.asarray(run.filtered_state).T,
            "sd": np.sqrt(np.diagonal(run.filtered_state_cov)),
            "evidence": np.cumsum(run.loglikelihood),
        }

    serve(work, work())


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
