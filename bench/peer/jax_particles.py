"""A bootstrap filter in JAX: jax_particles.py PRESET SEQUENCES PARTICLES."""

import math
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from serving import Answers, receive, serve

INTERVAL = 0.1
STEPS = 4
THRESHOLD = 0.5
GENERATOR = "philox2x32"  # Quicker on a CPU than the default, rbg and the wider ones.

Pair = tuple[jax.Array, jax.Array]
Cloud = Pair  # States [d][particles], and normalised log weights.


@dataclass(frozen=True)
class Model:
    """Its diffusion and its prior's variance are one, and it observes every so many states."""

    drift: Callable[[jax.Array], jax.Array]
    states: int
    prior_mean: float
    every: int
    variance: float
    tile: int  # So many particles stay in the cache while they cross an interval.


def bistable(x: jax.Array) -> jax.Array:
    return 0.4 * x * (5 - x * x)


def lorenz96(x: jax.Array) -> jax.Array:
    ring = jnp.concatenate([x[-2:], x, x[:1]])
    return (ring[3:] - ring[:-3]) * ring[1:-2] - x + 8


MODELS = {
    "bistable": Model(bistable, states=1, prior_mean=0, every=1, variance=1, tile=2000),
    "lorenz96-20": Model(lorenz96, states=20, prior_mean=8, every=4, variance=2, tile=200),
}


def step(model: Model, x: jax.Array, normals: jax.Array) -> tuple[jax.Array, None]:
    """Half of the noise goes before Runge and Kutta's rule and half after, for no more draws."""
    h = INTERVAL / STEPS
    half = math.sqrt(h) / 2 * normals
    start = x + half

    def stage(sums: Pair, shares: jax.Array) -> tuple[Pair, None]:
        slope = model.drift(sums[0])
        return (start + shares[0] * slope, sums[1] + shares[1] * slope), None

    tableau = h * jnp.array([[1 / 2, 1 / 6], [1 / 2, 1 / 3], [1, 1 / 3], [0, 1 / 6]])
    # Unrolled on a ring, XLA computes each stage anew for every neighbour that reads it.
    (_, end), _ = jax.lax.scan(stage, (start, start + half), tableau, unroll=model.states == 1)
    return end, None


def advance(model: Model, x: jax.Array, key: jax.Array) -> jax.Array:
    def move_tile(index: jax.Array, x: jax.Array) -> jax.Array:
        tile = jax.lax.dynamic_slice_in_dim(x, index * model.tile, model.tile, 1)
        # Drawn inside the steps, they would be fused into each use and drawn many times.
        normals = jax.random.normal(jax.random.fold_in(key, index), (STEPS, *tile.shape))
        tile, _ = jax.lax.scan(partial(step, model), tile, normals)
        return jax.lax.dynamic_update_slice_in_dim(x, tile, index * model.tile, 1)

    tiles, rest = divmod(x.shape[1], model.tile)
    if rest:
        raise ValueError(f"the particles must be a multiple of {model.tile}")
    return jax.lax.fori_loop(0, tiles, move_tile, x)


def resample(cloud: Cloud, key: jax.Array) -> Cloud:
    """Systematic, without a search: an ancestor is the number of broods that have ended before."""
    x, log_weights = cloud
    count = log_weights.size
    totals = jnp.cumsum(jnp.exp(log_weights))
    ends = jnp.ceil(totals * (count / totals[-1]) - jax.random.uniform(key)).astype(jnp.int32)
    ancestors = jnp.cumsum(jnp.zeros(count, jnp.int32).at[ends[:-1]].add(1, mode="drop"))
    return jnp.take(x, ancestors, axis=1, mode="clip"), jnp.full(count, -math.log(count), x.dtype)


def assimilate(model: Model, cloud: Cloud, row: Pair) -> tuple[Cloud, Answers]:
    observed, key = row
    choice, noise = jax.random.split(key)
    due = jnp.exp(2 * cloud[1]).sum() * (THRESHOLD * cloud[1].size) >= 1
    x, log_weights = jax.lax.cond(due, resample, lambda cloud, _: cloud, cloud, choice)
    x = advance(model, x, noise)
    misfits = jnp.square(x[model.every - 1 :: model.every] - observed[:, None]).sum(0)
    log_weights -= misfits / (2 * model.variance)
    total = jax.nn.logsumexp(log_weights)
    log_weights -= total
    weights = jnp.exp(log_weights)
    mean = x @ weights
    return (x, log_weights), {
        "mean": mean,
        "sd": jnp.sqrt(jnp.square(x - mean[:, None]) @ weights),
        "evidence": total - observed.size / 2 * math.log(2 * math.pi * model.variance),
    }


def follow(model: Model, count: int, sequence: Pair) -> Answers:
    observations, key = sequence
    keys = jax.random.split(key, len(observations) + 1)
    x = model.prior_mean + jax.random.normal(keys[0], (model.states, count))
    cloud = x, jnp.full(count, -math.log(count), x.dtype)
    _, rows = jax.lax.scan(partial(assimilate, model), cloud, (observations, keys[1:]))
    return {**rows, "evidence": jnp.cumsum(rows["evidence"])}


def main(model: Model, sequences: int, particles: int) -> None:
    # Each core is a device with sequences of its own, since the kernels are too small to share.
    cores = min(len(os.sched_getaffinity(0)), sequences)
    jax.config.update("jax_num_cpu_devices", cores)
    observations = receive("observations", sequences, -1, model.states // model.every)
    keys = jax.random.split(jax.random.key(0, impl=GENERATOR), sequences)
    shares = [
        jax.device_put((observations[own].astype(np.float32), keys[own]), device)
        for own, device in zip(
            np.array_split(np.arange(sequences), cores), jax.devices(), strict=True
        )
    ]
    # One sequence after another stays in the cache, and vmap would resample at every row.
    run = jax.jit(partial(jax.lax.map, partial(follow, model, particles)))

    def work() -> Answers:
        parts = [run(share) for share in shares]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    serve(work, work())


if __name__ == "__main__":
    main(MODELS[sys.argv[1]], int(sys.argv[2]), int(sys.argv[3]))
