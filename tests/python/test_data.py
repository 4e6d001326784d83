"""The same observations in every form give the same answers."""

import gc

import numpy as np
import pandas as pd
import pytest

import ddf

# The level's filter on 3, nothing and 1, by hand.
MEANS = [2, 2, 14 / 11]


def means(problem, data):
    return ddf.filter(problem, data, "kf").mean[0, :, 0]


@pytest.mark.parametrize(
    "observations",
    [
        [3, None, 1],
        np.array([3, np.nan, 1], dtype=np.float16),
        np.array([3, -99.99, 1], dtype=np.float32),
        np.array([[[3], [np.nan], [1]]], dtype=">f8", order="F"),
        np.array([1, 0, np.nan, 0, 3], dtype=np.longdouble)[::-2],
        np.ma.array([3, 7, 1], mask=[0, 1, 0], dtype=np.uint8),
        [np.ma.array([3, 7, 1], mask=[0, 1, 0])],
        pd.Series([3, pd.NA, 1], dtype="Int16"),
    ],
)
def test_arrays(level, observations):
    assert means(level, ddf.Data(np.arange(1, 4, dtype=np.int8), observations)) == pytest.approx(
        MEANS
    )


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"note": list("abc"), "Y (m)": [3, np.nan, 1], "t": [1, 2, 3], 7: 0}),
        pd.DataFrame({"t": [1, 2, 3], "y": [3, None, 1]}).convert_dtypes(),
        pd.DataFrame({"t": [1, 2, 3], "y": ["3,0", "NA", "1,0"]}),
        pd.DataFrame({"t": [1, 2, 3], "y": pd.Categorical([3, None, 1])}, index=[5, 5, 0]),
        pd.DataFrame({"t": [1, 2, 3], "y": [3, None, 1], "sequence": "a"}).set_index(
            ["sequence", "t"]
        ),
        pd.Series([3, None, 1], index=[1.0, 2.0, 3.0]),
    ],
)
def test_frames(level, frame):
    assert means(level, frame) == pytest.approx(MEANS)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-02-28", periods=3, name="day"),
        pd.date_range("2024-02-28", periods=3, unit="s"),
        pd.period_range("2024-02-28", periods=3, freq="D"),
        pd.Index(["28.02.2024", "29.02.2024", "01.03.2024"], name="t"),
    ],
)
def test_dates(level, index):
    problem = level.replace({"time.start": np.datetime64("2024-02-27")})
    result = ddf.filter(problem, pd.DataFrame({"y": [3, None, 1]}, index=index), "kf")
    assert result.mean[0, :, 0] == pytest.approx(MEANS)
    assert result.to_pandas()["t"].tolist() == pd.date_range("2024-02-28", periods=3).tolist()
    assert means(problem, ddf.Data(result.dates, [3, None, 1])) == pytest.approx(MEANS)


def test_a_zone_counts_true_hours_and_comes_back(level):
    hours = pd.date_range("2024-03-31 01:00", periods=3, freq="h", tz="Europe/Stockholm")
    problem = level.replace({"time.unit": "hour"})
    for data in (pd.DataFrame({"y": [3, None, 1]}, index=hours), ddf.Data(hours, [3, None, 1])):
        assert ddf.filter(problem, data, "kf").times.tolist() == [0, 1, 2]
        ahead = ddf.forecast(problem, data, 1, "kf").to_pandas()["t"][0]
        assert ahead.isoformat() == "2024-03-31T05:00:00+02:00"


def test_sequences_of_different_lengths_keep_their_labels(level):
    frame = pd.DataFrame({"sequence": [7.5, 2, 7.5, 7.5], "t": [1, 1, 2, 3], "y": [3, 6, None, 1]})
    result = ddf.filter(level, frame, "kf")
    right = np.array([MEANS, [4, np.nan, np.nan]])
    assert result.mean[..., 0] == pytest.approx(right, nan_ok=True)
    assert result.to_pandas()["sequence"].tolist() == [7.5, 7.5, 7.5, 2]
    assert result.to_xarray()["times"].shape == (2, 3)
    padded = ddf.Data(result.times, [[3, None, 1], [6, None, None]])
    assert ddf.filter(level, padded, "kf").mean[..., 0] == pytest.approx(right, nan_ok=True)


def test_arrays_outlive_their_result(level):
    view = ddf.filter(level, ddf.Data([1, 2, 3], [3, None, 1]), "kf").mean[0, :, 0]
    gc.collect()
    ddf.filter(level, ddf.Data([1, 2, 3], [0, 0, 0]), "kf")
    assert view == pytest.approx(MEANS)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ddf.Data([1, 3, 2], [0, 0, 0]), "runs backwards"),
        (lambda: ddf.Data([1, np.nan], [0, 0]), "every row needs a time"),
        (lambda: ddf.Data([1, 2], [0, np.inf]), "is infinite"),
        (lambda: ddf.Data([1, 2], [0, 1e300]), "beyond the limit"),
        (lambda: ddf.Data([1, 2], [0, 0, 0]), "shape"),
        (lambda: ddf.Data([1, 2], np.empty((0, 2, 1))), "no rows"),
        (lambda: ddf.Data([], []), "shape"),
        (lambda: ddf.Data([1], [1j]), "real numbers"),
        (lambda: ddf.Data([1], ["a"]), "real numbers"),
        (lambda: ddf.Data([1, 2], [[1], [2, 3]]), "real numbers"),
        (lambda: ddf.Data([1], [1], inputs=[1]), "inputs"),
        (lambda: ddf.Data(np.array(["NaT"], dtype="M8[D]"), [1]), "date is missing"),
        (lambda: pd.DataFrame({"z": [1]}), "'t', 'y'"),
        (lambda: pd.DataFrame({"t": [], "y": []}), "no rows"),
        (lambda: pd.DataFrame([[1, 2, 3]], columns=["t", "y", "y"]), "'y'"),
        (lambda: pd.DataFrame({"t": [1], "y": [1], "sequence": [None]}), "label"),
        (lambda: "no/such.csv", "no/such.csv"),
        (lambda: "-", "no path"),
    ],
)
def test_bad_data_is_refused_with_its_cause(level, make, cause):
    with pytest.raises(ddf.InputError, match=cause):
        ddf.filter(level, make(), "kf")
