import io
import os
import subprocess

import matplotlib
import pandas as pd
import pytest

import ddf

matplotlib.use("agg")

DRIVEN = """
model = {states = ["x"], drift = ["u - k * x"], diffusion = [1]}
parameters.k = 1
fit.k = {lower = 0, upper = 20}
inputs = {names = ["u", "err"], draw = ["normal()", 0.5]}
prior = {mean = 0, variance = 1}
observation = {names = ["y"], variance = "err^2"}
time = {step = 0.5, count = 12}
"""

LEVEL = """
model = {states = ["x"], drift = [0], diffusion = [1]}
prior = {mean = 0, variance = 1}
observation = {names = ["y"], variance = 1, missing = [-99.99]}
time.step = 1
"""


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::ddf.FilterWarning")


@pytest.fixture
def driven():
    return ddf.Problem.parse(DRIVEN)


@pytest.fixture
def level():
    return ddf.Problem.parse(LEVEL)


@pytest.fixture(scope="session")
def model():
    return ddf.train(ddf.Problem.parse(DRIVEN), "mixture:steps=60", threads=1)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the program, not the package's copy of it, in a folder with p.toml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(DRIVEN)

    def run(line):
        words = [os.environ["DDF_PROGRAM"], *line.split()]
        out = subprocess.run(words, check=True, capture_output=True, text=True).stdout
        if not out.startswith(("sequence,", "method,")):
            return None
        # Python's own float reads every digit, and pandas' parser does not.
        table = pd.read_csv(io.StringIO(out), dtype=str)
        return table.apply(lambda own: own if own.name in ("method", "metric") else own.map(float))

    return run
