"""Each job against the command line, and against answers worked out by hand."""

import math
import pathlib
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ddf


def assert_same_table(found, right):
    pd.testing.assert_frame_equal(found, right, check_exact=True, check_dtype=False)


def test_a_filter_with_inputs_gives_the_closed_form(driven):
    rows = ddf.Data([1, 1.5, 3], [1, 3, -0.5], inputs=[[2, 0.5], [-1, 2], [0, 0.1]])
    result = ddf.filter(driven, rows, method="kf")
    last = result.mean[0, -1, 0], result.sd[0, -1, 0], result.log_evidence[0, -1]
    assert last == pytest.approx((-0.4985044453, 0.0989997357, -3.3757305691), abs=1e-9)


def test_the_same_seed_gives_the_commands_numbers(driven, command):
    data = ddf.simulate(driven, sequences=3, seed=4)
    assert_same_table(data.to_pandas(), command("simulate p.toml --sequences 3 --seed 4"))
    command("simulate p.toml --sequences 3 --seed 4 --out d.csv")
    options = {"method": "pf:particles=500", "seed": 9, "quantiles": (0.1, 0.9)}
    flags = "p.toml d.csv --method pf:particles=500 --seed 9"
    for job in (ddf.filter, ddf.smooth):
        right = command(f"{job.__name__} {flags} --quantiles 0.1,0.9")
        for table in (data, "d.csv", data.to_pandas()):
            assert_same_table(job(driven, table, **options).to_pandas(), right)
    drawn = ddf.smooth(driven, data, draws=2, **options).draws
    assert drawn.ravel().tolist() == command(f"smooth {flags} --draws 2")["x"].tolist()

    data.observations[:, -2:] = np.nan
    data.to_pandas().to_csv("d.csv", index=False)
    right = command(f"forecast {flags} --quantiles 0.1,0.9 --steps 2")
    assert_same_table(ddf.forecast(driven, data, 2, **options).to_pandas(), right)


def test_model_files_pass_both_ways(model, driven, command):
    command("train p.toml --method mixture:steps=60 --threads 1 --out theirs.safetensors")
    command("simulate p.toml --sequences 2 --out d.csv")
    model.save("ours.safetensors")
    right = command("smooth ours.safetensors d.csv")
    assert_same_table(ddf.smooth(ddf.load("theirs.safetensors"), "d.csv").to_pandas(), right)
    assert_same_table(ddf.smooth("ours.safetensors", "d.csv").to_pandas(), right)
    exact = ddf.filter(driven, "d.csv", "kf").mean
    assert np.array_equal(ddf.filter(model, "d.csv", "kf").mean, exact)
    with pytest.raises(ddf.InputError, match="train a new one"):
        model.replace({"parameters.k": 2})


def test_density(level):
    data = ddf.Data([1], [3])  # The state is then N(2, 2/3).
    right = -0.75 * (np.array([2.0, 0.0]) - 2) ** 2 - math.log(2 * math.pi * 2 / 3) / 2
    assert ddf.density(level, data, [2, 0], "kf") == pytest.approx(right[None, None])
    assert ddf.density(level, data, pd.DataFrame({"x": [2, 0]}), "kf") == pytest.approx(right)


def test_a_fit_is_the_commands_and_its_draws_open_in_arviz(driven, command):
    command("simulate p.toml --sequences 5 --out d.csv")
    command("fit p.toml d.csv --out theirs")
    fit = ddf.fit(driven, "d.csv", out="ours")
    files = (pathlib.Path(name, "estimates.csv").read_text() for name in ("ours", "theirs"))
    assert len(set(files)) == 1
    assert fit.to_pandas()["stderr"][0] == pytest.approx(
        pd.read_csv("theirs/estimates.csv")["stderr"][0]
    )
    assert ddf.filter(fit.problem, "d.csv", "kf").log_evidence[:, -1].sum() == pytest.approx(
        fit.log_evidence
    )
    assert len(fit.plot().axes) == 1

    with pytest.warns(ddf.FilterWarning, match="did not converge"):
        chains = ddf.fit(driven, "d.csv", posterior=True, draws=100, starts=1)
    assert not chains.converged
    import arviz

    summary = arviz.summary(chains.to_arviz(), round_to="none").loc["k"]
    ours = chains.to_pandas().iloc[0]
    assert summary["mean"] == pytest.approx(chains.estimates["k"])
    assert summary["r_hat"] == pytest.approx(ours["rhat"], abs=1e-6)
    assert summary["ess_bulk"] == pytest.approx(ours["ess"], rel=0.05)


def test_evaluate_and_run(model, driven, command):
    right = command("evaluate p.toml --method ekf --sequences 6").query("metric != 'seconds'")
    scores = ddf.evaluate(driven, methods="ekf", sequences=6)
    assert_same_table(scores.to_pandas().query("metric != 'seconds'"), right)
    assert scores.to_xarray()["value"].sel(label="ekf", metric="MAE") == scores["ekf"]["MAE"]
    assert len(scores.plot().axes[0].lines) == 3
    assert model.label in ddf.evaluate(model, sequences=2).scores
    assert "ukf" in repr(ddf.run(driven, "ukf", sequences=2, out="folder"))
    assert pathlib.Path("folder/report.html").exists()


def test_results_as_xarray_plots_and_reports(driven, tmp_path):
    data = ddf.simulate(driven, 2)
    data.observations[:, -3:] = np.nan
    result = ddf.smooth(
        driven, data, "kf", quantiles=[0.05, 0.95], draws=4, report=tmp_path / "r.html"
    )
    dataset = result.to_xarray()
    assert dataset["mean"].sel(sequence=1, time=1.0, state="x") == result.mean[1, 1, 0]
    assert dict(dataset["draws"].sizes) == {"sequence": 2, "draw": 4, "time": 12, "state": 1}
    assert "smoothed mean" in (tmp_path / "r.html").read_text()
    assert np.array_equal(result.plot(1).axes[0].lines[0].get_ydata(), result.mean[1, :, 0])
    ahead = ddf.forecast(driven, data, 3, "kf")
    assert ahead.to_xarray()["observation_sd"].values == pytest.approx(np.hypot(ahead.sd, 0.5))
    assert [panel.get_ylabel() for panel in ahead.plot().axes] == ["x", "y"]


def test_a_stepped_filter_gives_the_batchs_answers(driven):
    data = ddf.simulate(driven)
    whole = ddf.filter(driven, data, "pf:particles=300")
    live = ddf.Filter(driven, "pf:particles=300")
    start = live.snapshot()
    for _ in range(2):
        rows = zip(data.times, data.observations[0], data.inputs[0], strict=True)
        assert np.array_equal([live.update(*row).mean for row in rows], whole.mean[0])
        assert live.sample(5).shape == (5, 1)
        live.restore(start)


def test_a_stepped_filter_takes_dates(level):
    live = ddf.Filter(level.replace({"time.start": "first"}), "kf")
    live.update(np.datetime64("2024-02-28"), 2)
    assert live.predict(pd.Timestamp("2024-03-01")).sd == pytest.approx([math.sqrt(2.5)])
    assert live.covariance() == pytest.approx(np.array([[2.5]]))
    assert live.log_density([1]) == pytest.approx([-math.log(5 * math.pi) / 2])


def test_the_package_brings_the_command(command):
    line = [sys.executable, "-m", "ddf", "info", "p.toml"]
    assert "[fit]" in subprocess.run(line, check=True, capture_output=True, text=True).stdout
    assert subprocess.run(line[:-1] + ["none"], capture_output=True).returncode == 2


def test_the_notebook_runs(tmp_path):
    import nbclient
    import nbformat

    book = nbformat.read(pathlib.Path(__file__).parents[2] / "examples/tour.ipynb", 4)
    nbclient.NotebookClient(book, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [own for cell in book.cells for own in cell.get("outputs", [])]
    assert sum("image/png" in own.get("data", {}) for own in outputs) >= 3


def test_the_readmes_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (pathlib.Path(__file__).parents[2] / "README.md").read_text()
    names = {}
    exec(text.split("```python\n")[1].split("```")[0], names)
    assert np.isfinite(names["result"].mean).all()


def test_no_output_replaces_a_file_that_its_arguments_came_from(model, command, monkeypatch):
    command("simulate p.toml --sequences 1 --out d.csv")
    here = pathlib.Path.cwd()
    (here / "p.toml").rename("problem.toml")
    model.save("model.safetensors")
    problem, loaded = ddf.Problem.load("problem.toml"), ddf.load("model.safetensors")
    before = {path: path.read_bytes() for path in here.iterdir()}
    monkeypatch.chdir(here.parent)
    data, changed = here / "d.csv", problem.replace({"parameters.k": 2})
    for job in (
        lambda: ddf.fit(changed, data, out=here),
        lambda: ddf.filter(problem, data, "kf", report=data),
        lambda: ddf.smooth(problem, data, "kf", report=here / "problem.toml"),
        lambda: ddf.filter(loaded, data, report=here / "model.safetensors"),
        lambda: ddf.train(problem, "mixture", out=here / "problem.toml"),
        lambda: ddf.run(loaded, out=here),
        lambda: changed.save(here / "problem.toml"),
        lambda: loaded.save(here / "model.safetensors"),
    ):
        with pytest.raises(ddf.InputError, match="also an input"):
            job()
    assert {path: path.read_bytes() for path in here.iterdir()} == before
