"""The benchmark's models in JAX. States are [d][samples].

XLA can fuse unrolled steps into few kernels, but may then compute a value again for each of its
readers. Which is faster depends on the device, so each model has both forms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

Drift = Callable[[jax.Array], jax.Array]
States = tuple[jax.Array, ...]


def bistable(x: jax.Array) -> jax.Array:
    return 0.4 * x * (5 - x * x)


def lorenz96(x: jax.Array) -> jax.Array:
    return (jnp.roll(x, -1, 0) - jnp.roll(x, 2, 0)) * jnp.roll(x, 1, 0) - x + 8


def runge_kutta(drift: Drift, x: jax.Array, h: float, unrolled: bool = True) -> jax.Array:
    stored = (lambda stage: stage) if unrolled else jax.lax.optimization_barrier
    k1 = stored(drift(x))
    k2 = stored(drift(x + h / 2 * k1))
    k3 = stored(drift(x + h / 2 * k2))
    return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + drift(x + h * k3))


@dataclass(frozen=True)
class Diffusion:
    """Its noise and its prior's variance are one, and it observes every so many states."""

    drift: Drift
    states: int
    prior_mean: float
    every: int
    variance: float
    steps: int  # The fewest that pass the check of accuracy with a margin.
    unrolled: bool
    threshold: float = 0.5

    def start(self, key: jax.Array, samples: int) -> jax.Array:
        return self.prior_mean + jax.random.normal(key, (self.states, samples))

    def advance(self, x: jax.Array, key: jax.Array, _row: jax.Array) -> jax.Array:
        """Half of a step's noise goes before Runge and Kutta's rule, and half after it."""
        h = 0.1 / self.steps
        # Without the barrier XLA may draw each number again for every neighbour that reads it.
        normals = jax.lax.optimization_barrier(jax.random.normal(key, (self.steps, *x.shape)))

        def step(x: jax.Array, half: jax.Array) -> tuple[jax.Array, None]:
            return runge_kutta(self.drift, x + half, h, self.unrolled) + half, None

        return jax.lax.scan(step, x, math.sqrt(h) / 2 * normals, unroll=self.unrolled)[0]

    def observe(self, x: jax.Array) -> jax.Array:
        return x[self.every - 1 :: self.every]

    def log_likelihood(self, x: jax.Array, observed: jax.Array) -> jax.Array:
        deviation = math.sqrt(self.variance)
        return jax.scipy.stats.norm.logpdf(observed[:, None], self.observe(x), deviation).sum(0)


class Dacca:
    """The model of examples/dacca.toml. As pypomp does, its filter resamples at every row."""

    threshold = 1.0
    STEPS, H = 20, 1 / 240
    SHARES = np.array([0.621, 0.378, 0.000843, 0.000972, 1.16e-7, 0])

    def __init__(self, covariates: Path, rows: int, unrolled: bool) -> None:
        self._unrolled = unrolled
        known, *columns = np.loadtxt(covariates, delimiter=",", skiprows=1).T
        times = 1891 + self.H * np.arange(rows * self.STEPS)
        trend, people, growth, *seasons = (np.interp(times, known, own) for own in columns)
        beta = np.exp(np.dot([0.747, 6.38, -3.44, 4.23, 3.33, 4.55], seasons) - 0.00498 * trend)
        omega = np.exp(np.dot(np.log([0.184, 0.0786, 0.0584, 0.00917, 0.000208, 0.0124]), seasons))
        forcings = np.stack([people, growth, beta, omega], 1).reshape(rows, self.STEPS, -1)
        self._forcings = jnp.asarray(forcings, jnp.float32)

    def start(self, _key: jax.Array, samples: int) -> jax.Array:
        people = jnp.asarray(2420656 * self.SHARES / self.SHARES.sum(), jnp.float32)
        return jnp.tile(people[:, None], samples)

    def advance(self, x: jax.Array, key: jax.Array, row: jax.Array) -> jax.Array:
        h, recovery, fatality, mu, waning = self.H, 20.8, 0.06, 0.02, 57.3

        def step(states: States, given: States) -> tuple[States, None]:
            (s, i, r1, r2, r3, deaths), ((people, growth, beta, omega), noise) = states, given
            infections = s * (omega * h + i / people * (beta * h + noise))
            moved = (
                s + h * (growth + mu * (people - s) + waning * r3) - infections,
                i + infections - h * (recovery + mu + fatality) * i,
                r1 + h * (recovery * i - (waning + mu) * r1),
                r2 + h * (waning * r1 - (waning + mu) * r2),
                r3 + h * (waning * r2 - (waning + mu) * r3),
                deaths + h * fatality * i,
            )
            return tuple(jnp.maximum(own, 0) for own in moved), None

        noises = 3.13 * math.sqrt(h) * jax.random.normal(key, (self.STEPS, x.shape[1]))
        start = (*x[:-1], jnp.zeros_like(x[0]))
        end, _ = jax.lax.scan(step, start, (self._forcings[row], noises), unroll=self._unrolled)
        return jnp.stack(end)

    def log_likelihood(self, x: jax.Array, observed: jax.Array) -> jax.Array:
        return jax.scipy.stats.norm.logpdf(observed[0], x[-1], 0.23 * x[-1] + 1e-6)
