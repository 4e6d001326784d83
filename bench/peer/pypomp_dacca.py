"""Cholera in Dacca with pypomp's particle filter: pypomp_dacca.py PARTICLES.

It first writes pypomp's data as the tables that examples/dacca.toml reads. The model is that
file's. The one that comes with pypomp has two more states and a power, and is slower.
"""

import math
import sys
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pypomp
from serving import Answers, serve

Named = dict[str, Any]

STATES = ["S", "I", "R1", "R2", "R3", "M"]
SHARES = np.array([0.621, 0.378, 0.000843, 0.000972, 1.16e-7, 0])
LOG_BETA = [0.747, 6.38, -3.44, 4.23, 3.33, 4.55]
LOG_OMEGA = [math.log(w) for w in (0.184, 0.0786, 0.0584, 0.00917, 0.000208, 0.0124)]
RATES = {"recovery": 20.8, "fatality": 0.06, "mu": 0.02, "waning": 57.3, "decline": 0.00498}


# pypomp finds each argument by its name.
def start(theta_: Named, key: jax.Array, covars: Named, t0: float) -> Named:
    return dict(zip(STATES, jnp.asarray(2420656 * SHARES / SHARES.sum()), strict=True))


def seasonal(covars: Named, weights: list[float]) -> jax.Array:
    return sum(weight * covars[f"seas{k}"] for k, weight in enumerate(weights, 1))


def step(X_: Named, theta_: Named, key: jax.Array, covars: Named, t: float, dt: float) -> Named:
    s, i, r1, r2, r3, m = (X_[name] for name in STATES)
    recovery, fatality, mu, waning, decline = (theta_[name] for name in RATES)
    beta = jnp.exp(seasonal(covars, LOG_BETA) - decline * covars["trend"])
    omega = jnp.exp(seasonal(covars, LOG_OMEGA))
    noise = theta_["sigma"] * jnp.sqrt(dt) * jax.random.normal(key, s.shape)
    infections = s * (omega * dt + i / covars["pop"] * (beta * dt + noise))
    moved = (
        s + dt * (covars["dpopdt"] + mu * (covars["pop"] - s) + waning * r3) - infections,
        i + infections - dt * (recovery + mu + fatality) * i,
        r1 + dt * (recovery * i - (waning + mu) * r1),
        r2 + dt * (waning * r1 - (waning + mu) * r2),
        r3 + dt * (waning * r2 - (waning + mu) * r3),
        m + dt * fatality * i,
    )
    return {name: jnp.maximum(value, 0) for name, value in zip(STATES, moved, strict=True)}


def log_likelihood(Y_: Named, X_: Named, theta_: Named, covars: Named, t: float) -> jax.Array:
    return jax.scipy.stats.norm.logpdf(Y_["deaths"], X_["M"], theta_["tau"] * X_["M"] + 1e-6)


def write_tables(published: Any) -> None:
    published.ys.to_csv("deaths.csv", index_label="time")
    covariates = published.covars.rename(columns=lambda name: name.replace("seas", "seas_"))
    covariates.to_csv("covariates.csv", index_label="time")


def main(particles: int) -> None:
    published = pypomp.models.dhaka()
    write_tables(published)
    model = pypomp.Pomp(
        ys=published.ys,
        covars=published.covars,
        theta=pypomp.PompParameters({**RATES, "sigma": 3.13, "tau": 0.23}),
        statenames=STATES,
        accumvars=["M"],
        t0=1891.0,
        nstep=20,
        rinit=start,
        rproc=pypomp.vectorized(step),
        dmeas=log_likelihood,
    )
    struct, theta = model.to_struct(), model.theta.to_jax_array(model.canonical_param_names)
    keys = jax.random.key(0).reshape(1, 1)  # Here the default generator is the quickest.

    def work() -> Answers:
        # It has no deviations to give. Its threshold is not on the ESS, and by default it resamples
        # at every row.
        run = pypomp.functional.pfilter(struct, theta, particles, keys, CLL=True, filter_mean=True)
        increments = np.asarray(run["CLL"], np.float64)
        return {"mean": np.asarray(run["filter_mean"]), "evidence": np.cumsum(increments)}

    serve(work, work())


if __name__ == "__main__":
    main(int(sys.argv[1]))
