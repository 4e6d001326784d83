"""Traced models against the same functions on numbers, and against formulas written by hand."""

import math
import random

import numpy as np
import pytest

import ddf

START = np.array([0.3, -1.2, 2.0])
MATRIX = np.array([[0, 1, 0.5], [-2, 0, 0], [0, 0, 1]])


def in_place(x):
    out = np.zeros_like(x)
    out[0] = x[1]
    out[1:] += 2 * x[:2]
    x[0] = 5
    return out * x


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 8,
        lambda x: MATRIX @ np.sin(x) + x @ MATRIX - np.dot(x, x),
        lambda x: np.where((x > 0) & ~(x >= 2), np.exp(x), -(x**2)),
        lambda x: [np.where(x[0] < 1, 1, x[1]), np.arctan2(x[1], x[2]), 2 ** x[0] % 0.5],
        lambda x: np.tanh(np.array([x[1], -x[0], x[2] / 3])),
        lambda x: np.clip(x, -1, 1) + np.maximum(x, 0).clip(0, 1) + abs(x).max() + np.min(x),
        lambda x: np.concatenate([np.diff(x), [x.sum() + np.mean(x)]]) * np.linalg.norm(x),
        lambda x: np.stack([x[0], np.float32(2) * x[1], np.prod(x)]) * (x != 2) + np.cumsum(x),
        lambda x: np.outer(x, x).T @ np.ones(3) + np.float64(1) - x[0] * np.arange(3),
        in_place,
    ],
)
def test_a_traced_map_computes_what_numpy_does(function):
    toml = f"prior = {{mean = {START.tolist()}, variance = 0}}\nobservation.variance = 1"
    problem = ddf.Problem.trace({"states": 3, "map": function}, toml)
    moved = ddf.Filter(problem, "ekf").predict(1).mean
    assert moved == pytest.approx(np.array(function(START.copy()), dtype=float), rel=1e-12)


class Pendulum:
    states = ("angle", "speed")
    diffusion = (0.1, 0.5)

    def drift(self, x, t, k, u, damping=0.2):
        angle, speed = x
        return np.array([speed, -k * np.sin(angle) - damping * speed + u * np.cos(t)])

    def observe(self, x, b):
        return b[0] - b[1] * np.cos(x[0])


REST = """
parameters = {k = 9.81, b = [1, 2]}
inputs = {names = ["u"], draw = ["normal()"]}
prior = {mean = [1, 0], variance = 0.1}
observation.variance = 0.1
"""

WRITTEN = """
model.states = ["angle", "speed"]
model.drift = ["speed", "-k * sin(angle) - 0.2 * speed + u * cos(t)"]
model.diffusion = [0.1, 0.5]
observation.function = ["b[1] - b[2] * cos(angle)"]
"""


def test_a_traced_model_is_the_written_one_and_can_be_saved(tmp_path):
    written = ddf.Problem.parse(REST + WRITTEN).replace({"parameters.k": 4})
    ddf.Problem.trace(Pendulum, REST).save(tmp_path / "p.toml")
    traced = ddf.Problem.load(tmp_path / "p.toml").replace({"parameters.k": 4})
    data = ddf.simulate(written)
    assert traced.state_names == ["angle", "speed"]
    assert ddf.filter(traced, data, "ekf").mean == pytest.approx(
        ddf.filter(written, data, "ekf").mean
    )


def test_a_likelihood_of_counts():
    counts = {
        "states": 1,
        "map": lambda x: x + 0 * ddf.normal(),
        "log_likelihood": lambda x, y: y * np.log(x) - x - ddf.lgamma(y + 1),
        "draw": ddf.poisson,
    }
    problem = ddf.Problem.trace(counts, "prior = {mean = 3, variance = 0}")
    evidence = ddf.filter(problem, ddf.Data([1], [2]), "pf:particles=10").log_evidence
    assert evidence[0, 0] == pytest.approx(math.log(4.5) - 3, abs=1e-5)
    assert ddf.simulate(problem, 400).observations.var() == pytest.approx(3, rel=0.1)


def test_named_laws():
    model = {
        "states": 1,
        "map": lambda x: x,
        "law": lambda x: [ddf.negative_binomial(x[0], 2), ddf.normal(mean=x[0], sd=2)],
    }
    problem = ddf.Problem.trace(model, "prior = {mean = 3, variance = 0}")
    evidence = ddf.filter(problem, ddf.Data([1], [[0, 3]]), "grid").log_evidence
    assert evidence[0, 0] == pytest.approx(math.log(0.4**2 / math.sqrt(8 * math.pi)), abs=1e-6)
    assert ddf.simulate(problem, 400).observations[..., 0].var() == pytest.approx(7.5, rel=0.15)


def fill_numbers(x):
    out = np.zeros(2)
    out[0] = x[0]
    return out


@pytest.mark.parametrize(
    ("drift", "cause"),
    [
        (lambda x: x if x[0] > 0 else -x, "np.where"),
        (lambda x: x if (x > 0).any() else -x, "np.where|formulas lack"),
        (lambda x: [max(x[0], 0), 0], "np.maximum"),
        (lambda x: [math.sin(x[0]), 0], "np.sin"),
        (fill_numbers, "np.zeros_like"),
        (lambda x: np.isnan(x), "isnan"),
        (lambda x: x[:1], "shape"),
        (lambda x: [None, 0], "NoneType"),
        (lambda x: x * np.inf, "not finite"),
        (lambda x, rate: x, "'rate'"),
    ],
)
def test_what_cannot_be_traced_says_what_to_write(drift, cause):
    with pytest.raises(ddf.InputError, match=cause):
        ddf.Problem.trace({"states": 2, "drift": drift, "diffusion": 1})


GENERATOR = np.random.default_rng(1)
WALK = "prior = {mean = 0, variance = 0}\nobservation.variance = 1"


@pytest.mark.parametrize(
    "step",
    [
        lambda x: x + np.random.normal(),
        lambda x: x + random.gauss(0, 1),
        lambda x: x + (random.random() < 1e-9),
        lambda x: x + GENERATOR.poisson(1e-9),
        lambda x: x + np.random.default_rng().normal(),
    ],
)
def test_a_draw_that_would_become_a_constant_is_refused(step):
    with pytest.raises(ddf.InputError, match=r"ddf\.normal"):
        ddf.Problem.trace({"states": 1, "map": step}, WALK)


def test_a_function_that_seeds_its_own_generator_is_a_fixed_one():
    def step(x):
        return x + np.random.default_rng(5).normal()

    problem = ddf.Problem.trace({"states": 1, "map": step}, WALK)
    assert ddf.Filter(problem, "ekf").predict(1).mean == pytest.approx([step(0)])
