"""The classical filters under jit, scan and vmap: jax_filters.py CASE INPUTS DEVICE PEER."""

import math
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from exchange import read, serve
from jax_models import Dacca, Diffusion, bistable, lorenz96, runge_kutta

Rows = dict[str, jax.Array]
Pair = tuple[jax.Array, jax.Array]
Row = tuple[jax.Array, jax.Array, jax.Array]  # Its observations, its key and its number.
Filter = Callable[[int, jax.Array, jax.Array], Rows]  # Of the samples, observations and key.


def rows_of(observations: jax.Array, key: jax.Array) -> Row:
    return observations, jax.random.split(key, len(observations)), jnp.arange(len(observations))


def systematic(weights: jax.Array, key: jax.Array) -> jax.Array:
    """Without a search: an ancestor is the number of broods that have ended before."""
    totals = jnp.cumsum(weights)
    ends = jnp.ceil(totals * (weights.size / totals[-1]) - jax.random.uniform(key))
    ended = jnp.zeros(weights.size, jnp.int32).at[ends[:-1].astype(jnp.int32)].add(1, mode="drop")
    return jnp.cumsum(ended)


def particle_filter(
    model: Diffusion | Dacca, count: int, observations: jax.Array, key: jax.Array
) -> Rows:
    def assimilate(cloud: Pair, row: Row) -> tuple[Pair, Rows]:
        (x, log_weights), (observed, row_key, number) = cloud, row
        noise, choice = jax.random.split(row_key)
        x = model.advance(x, noise, number)
        log_weights += model.log_likelihood(x, observed)
        total = jax.nn.logsumexp(log_weights)
        weights = jnp.exp(log_weights - total)
        mean = (x * weights).sum(1)
        sd = jnp.sqrt((jnp.square(x - mean[:, None]) * weights).sum(1))
        # Under vmap a branch would run both of its sides anyway.
        due = jnp.square(weights).sum() * (model.threshold * count) >= 1
        ancestors = jnp.where(due, systematic(weights, choice), jnp.arange(count))
        log_weights = jnp.where(due, -math.log(count), log_weights - total)
        cloud = jnp.take(x, ancestors, axis=1, mode="clip"), log_weights
        return cloud, {"mean": mean, "sd": sd, "evidence": total}

    first, rest = jax.random.split(key)
    cloud = model.start(first, count), jnp.full(count, -math.log(count), jnp.float32)
    rows: Rows = jax.lax.scan(assimilate, cloud, rows_of(observations, rest))[1]
    return rows


def enkf(model: Diffusion, count: int, observations: jax.Array, key: jax.Array) -> Rows:
    def assimilate(x: jax.Array, row: Row) -> tuple[jax.Array, Rows]:
        observed, row_key, number = row
        noise, perturbation = jax.random.split(row_key)
        x = model.advance(x, noise, number)
        mean = x.mean(1)
        anomalies = x - mean[:, None]
        cross = anomalies @ model.observe(anomalies).T / (count - 1)
        covariance = model.observe(cross) + model.variance * jnp.eye(observed.size)
        gain = jax.scipy.linalg.cho_solve(jax.scipy.linalg.cho_factor(covariance), cross.T).T
        errors = math.sqrt(model.variance) * jax.random.normal(perturbation, (observed.size, count))
        x += gain @ (observed[:, None] + errors - errors.mean(1, keepdims=True) - model.observe(x))
        total = jax.scipy.stats.multivariate_normal.logpdf(
            observed, model.observe(mean), covariance
        )
        return x, {"mean": x.mean(1), "sd": x.std(1, ddof=1), "evidence": total}

    first, rest = jax.random.split(key)
    rows: Rows = jax.lax.scan(assimilate, model.start(first, count), rows_of(observations, rest))[1]
    return rows


def gaspari_cohn(r: jax.Array) -> jax.Array:
    near = jnp.polyval(jnp.array([-1 / 4, 1 / 2, 5 / 8, -5 / 3, 0, 1]), r)
    far = jnp.polyval(jnp.array([1 / 12, -1 / 2, 5 / 8, 5 / 3, -5, 4]), r) - 2 / (3 * r)
    return jnp.where(r <= 1, near, jnp.where(r < 2, far, 0))


def letkf(count: int, observations: jax.Array, key: jax.Array) -> Rows:
    """On Sakov and Oke's ring, where every site is observed with a variance of one."""
    sites, inflation, half_width = observations.shape[1], 1.05, 7.28
    apart = jnp.abs(jnp.arange(sites)[:, None] - jnp.arange(sites))
    taper = gaspari_cohn(jnp.minimum(apart, sites - apart) / half_width)

    def assimilate(x: jax.Array, observed: jax.Array) -> tuple[jax.Array, Rows]:
        x = runge_kutta(lorenz96, x, 0.05)
        mean = x.mean(1)
        anomalies = inflation * (x - mean[:, None])
        local = taper[:, :, None] * anomalies
        values, vectors = jnp.linalg.eigh(local.mT @ anomalies + (count - 1) * jnp.eye(count))
        own = jnp.einsum("sk,skj->sj", anomalies, vectors)
        pull = jnp.einsum("sok,o,skj->sj", local, observed - mean, vectors)
        mean += (own * pull / values).sum(1)
        x = mean[:, None] + jnp.einsum("sj,skj->sk", own * jnp.sqrt((count - 1) / values), vectors)
        return x, {"mean": mean, "sd": x.std(1, ddof=1)}

    start = 8 + math.sqrt(0.001) * jax.random.normal(key, (sites, count))
    rows: Rows = jax.lax.scan(assimilate, start, observations)[1]
    return rows


def filter_for(case: str, rows: int, unrolled: bool) -> Filter:
    if case.startswith("pf-dacca"):
        covariates = Path(__file__).resolve().parent.parent / "problems/covariates.csv"
        return partial(particle_filter, Dacca(covariates, rows, unrolled))
    well = Diffusion(bistable, 1, prior_mean=0, every=1, variance=1, steps=2, unrolled=unrolled)
    ring = Diffusion(lorenz96, 40, prior_mean=8, every=4, variance=2, steps=4, unrolled=unrolled)
    filters: dict[str, Filter] = {
        "pf-bistable": partial(particle_filter, well),
        "pf-lorenz96-40": partial(particle_filter, ring),
        "enkf-lorenz96-40": partial(enkf, ring),
        "letkf": letkf,
    }
    return filters[case]


def main(case: str, path: str, device: str, peer: str) -> None:
    jax.config.update("jax_platforms", device)  # It then fails rather than fall back to the CPU.
    jax.config.update("jax_default_matmul_precision", "highest")  # The default is TF32.
    arrays, numbers = read(Path(path))
    observations = arrays["observations"].astype(np.float32)
    keys = jax.random.split(jax.random.key(0), len(observations))
    one = partial(
        filter_for(case, observations.shape[1], peer == "jax-unrolled"), int(numbers["samples"])
    )
    run = jax.jit(jax.vmap(one))

    def work() -> Rows:
        """From the host's memory to the host's, as ddf's job is."""
        rows: Rows = jax.device_get(run(observations, keys))
        return rows

    answers = work()
    if "evidence" in answers:
        answers["evidence"] = np.cumsum(answers["evidence"], 1, np.float64)[..., None]
    serve(answers, work, lambda: None)


if __name__ == "__main__":
    main(*sys.argv[1:])
