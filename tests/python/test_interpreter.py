"""Living in an interpreter: threads, Ctrl-C, warnings, errors, pickles and processes."""

import multiprocessing
import pickle
import signal
import threading
import time

import numpy as np
import pytest

import ddf

SLOW = "pf:particles=2e5"


def long_data(sequences):
    return ddf.Data(np.arange(1, 20_001), np.zeros((sequences, 20_000)))


def interrupted(call, after=0.5):
    """Another thread sends the signal, which it can only do while the GIL is free."""
    sent = []

    def send():
        sent.append(time.monotonic())
        signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(after, send).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        signal.signal(signal.SIGINT, before)
    return time.monotonic() - sent[0]


def test_ctrl_c_stops_each_job_and_leaves_all_usable(level):
    unknown = level.replace({"parameters.m": 0, "prior.mean": "m", "fit.m": {}})
    for call in (
        lambda: ddf.filter(level, long_data(2), SLOW),
        lambda: ddf.smooth(level, long_data(1), SLOW),
        lambda: ddf.fit(unknown, long_data(1), SLOW),
        lambda: ddf.evaluate(level, methods=SLOW, sequences=5000),
    ):
        assert interrupted(call) < 3  # They would take minutes; a busy machine needs the slack.
    assert ddf.filter(level, ddf.Data([1], [3]), "kf").mean[0, 0, 0] == pytest.approx(2)


def test_a_training_that_was_stopped_resumes_to_the_same_model(driven, tmp_path):
    def stop(stage, done):
        if stage == "training" and 0 < done < 1:
            raise KeyboardInterrupt

    method, path = "mixture:steps=700", tmp_path / "stopped"
    with pytest.raises(KeyboardInterrupt):
        ddf.train(driven, method, out=path, progress=stop, threads=1)
    assert not path.exists()
    ddf.resume(driven, method, out=path, threads=1)
    ddf.train(driven, method, out=tmp_path / "whole", threads=1)
    assert path.read_bytes() == (tmp_path / "whole").read_bytes()


def test_progress_is_one_line_that_is_erased(level, capsys):
    interrupted(lambda: ddf.filter(level, long_data(1), SLOW, progress=True), after=1.8)
    shown = capsys.readouterr().err
    assert "\rddf: filtering" in shown and "\n" not in shown and shown.endswith(" \r")


def test_warnings_point_at_the_callers_line(level):
    with pytest.warns(ddf.FilterWarning, match="row 2 has y = 90") as caught:
        ddf.filter(level, ddf.Data([1, 2], [0, 90]), "kf")
    assert caught[0].filename == __file__
    with pytest.raises(ddf.FilterWarning):  # The tests turn them into errors.
        ddf.Filter(level, "kf").update(1, 90)


def test_errors_carry_the_commands_messages(level, tmp_path):
    data = ddf.Data([1], [0])
    (tmp_path / "bad.csv").write_bytes(b"t,y\n1,\xff\xfe\x00\n")
    for call, cause in (
        (lambda: ddf.Problem.load("bistabel"), "did you mean 'bistable'"),
        (lambda: level.replace({"pf.particle": 5}), "did you mean 'pf.particles'"),
        (lambda: ddf.filter(level, data, "logbsdef"), "has to be trained first"),
        (lambda: ddf.filter(level, data, "pf:particles=1e12"), "pf.particles"),
        (lambda: ddf.filter(level, data, "kf", quantiles=95), "between 0 and 1"),
        (lambda: ddf.filter(level, data, "kf", threads=-1), "threads"),
        (lambda: ddf.filter(level, tmp_path / "bad.csv", "kf"), "bad.csv"),
        (lambda: ddf.forecast(level, data, 1e9, "kf"), "memory"),
        (lambda: ddf.simulate(level, 1e9), "memory"),
        (lambda: ddf.density(level, data, [], "kf"), "points"),
        (lambda: ddf.train(level, "kf"), "needs no training"),
        (lambda: ddf.load(tmp_path / "bad.csv"), "bad.csv"),
        (lambda: ddf.Filter(level, "kf").update(1, [1, 2]), "expected 1 observations"),
        (lambda: ddf.Filter(level, "kf").sample(1), "no density"),
        (
            lambda: ddf.Filter(level, "kf").restore(ddf.Filter(level, "kf").snapshot()),
            "not of this",
        ),
    ):
        with pytest.raises(ddf.InputError, match=cause):
            call()
    with pytest.raises(ddf.Error, match="blew up"):
        ddf.filter(level.replace({"model.drift": ["x^3 + 9"], "time.substeps": 99}), data, "enkf")
    with pytest.raises(TypeError, match="'thread'"):
        ddf.filter(level, data, "kf", thread=1)


def test_objects_pickle(model, driven):
    data = ddf.simulate(driven, 2)
    live = ddf.Filter(driven, "pf:particles=100")
    live.update(0.5, 1, [0, 1])
    result, fit = ddf.filter(model, data), ddf.fit(driven, data)
    copies = pickle.loads(pickle.dumps((model, driven, data, live, result, fit)))
    assert np.array_equal(ddf.filter(copies[0], copies[2]).mean, copies[4].mean)
    assert copies[1].describe() == driven.describe()
    assert copies[3].update(1, 0, [0, 1]).mean == live.update(1, 0, [0, 1]).mean
    assert copies[5].problem.toml() == fit.problem.toml()


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_other_processes_give_the_same_answers(model, driven, start):
    data = ddf.simulate(driven, 2)
    calls = [(model, data, None), (driven, data, "pf:particles=5e4")]
    here = [ddf.filter(*call).mean for call in calls]
    with multiprocessing.get_context(start).Pool(2) as pool:
        there = [result.mean for result in pool.starmap_async(ddf.filter, calls).get(60)]
    assert np.array_equal(here, there)


def test_threads_may_share_a_filter(level):
    live = ddf.Filter(level, "kf")
    threads = [
        threading.Thread(target=lambda: [live.update(1, 0) for _ in range(200)]) for _ in range(4)
    ]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert live.covariance()[0, 0] == pytest.approx(1 / 800.5)


def test_every_public_name_has_a_docstring():
    assert all(getattr(ddf, name).__doc__ for name in ddf.__all__)
