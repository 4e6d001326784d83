"""pandas' types, tables without times, and sequences of very unequal length."""

import datetime
import pickle
import tracemalloc
import zoneinfo

import numpy as np
import pandas as pd
import pytest

import ddf

# The level's filter on 3, nothing and 1, a unit of time apart and after the prior, by hand.
MEANS = [2, 2, 14 / 11]
VALUES = [3, None, 1]
DAYS = pd.date_range("2024-02-28", periods=3)


def means(problem, data):
    return ddf.filter(problem, data, "kf").mean[0, :, 0]


def live_means(problem, times):
    live = ddf.Filter(problem, "kf")
    return [live.update(t, [y]).mean[0] for t, y in zip(times, [3, pd.NA, 1], strict=True)]


@pytest.mark.parametrize(
    ("times", "settings"),
    [
        (pd.Index([day.date() for day in DAYS]), {"time.start": "2024-02-27"}),
        (pd.to_timedelta([60, 120, 180], "min"), {"time.unit": "hour"}),
        (pd.Index([datetime.timedelta(days=k) for k in (1, 2, 3)], dtype=object), {}),
        (
            pd.period_range("2023-12", periods=3, freq="M"),
            {"time.unit": "month", "time.start": "2023-11-01"},
        ),
        (
            pd.period_range("2023Q4", periods=3, freq="Q"),
            {"time.unit": "quarter", "time.start": "2023-07-01"},
        ),
        (
            pd.bdate_range("2024-03-29", periods=3, tz="Europe/Berlin"),
            {"time.unit": "business-day", "time.start": "2024-03-28"},
        ),
        (
            pd.to_datetime(["2023-10-29 02:00", "2023-10-29 02:00", "2023-10-29 03:00"]),
            {"time.unit": "hour", "time.zone": "Europe/Berlin", "time.start": "2023-10-29T01:00"},
        ),
    ],
)
def test_times_of_any_type(level, times, settings):
    problem = level.replace(settings)
    assert means(problem, pd.DataFrame({"y": VALUES}, index=times)) == pytest.approx(MEANS)
    assert means(problem, pd.DataFrame({"t": times, "y": VALUES})) == pytest.approx(MEANS)
    assert means(problem, pd.DataFrame({"t": times, "y": ["3%", "", "1%"]})) == pytest.approx(MEANS)
    assert means(problem, pd.DataFrame({"y": VALUES}, index=times)[::-1]) == pytest.approx(MEANS)
    assert means(problem, ddf.Data(times, VALUES)) == pytest.approx(MEANS)
    assert live_means(problem, times) == pytest.approx(MEANS)


@pytest.mark.parametrize("kind", ["date32", "timestamp[s]", "timestamp[ns, tz=UTC]", "string"])
def test_arrow_types(level, kind):
    pytest.importorskip("pyarrow")
    days = DAYS.tz_localize("UTC") if "tz" in kind else DAYS
    frame = pd.DataFrame({"t": days, "y": VALUES})
    frame = frame.astype({"t": f"{kind}[pyarrow]", "y": "double[pyarrow]"})
    problem = level.replace({"time.start": "2024-02-27"})
    assert means(problem, frame) == pytest.approx(MEANS)
    assert means(problem, frame.set_index("t")) == pytest.approx(MEANS)


def test_results_come_back_in_the_stated_zone_and_under_the_stated_labels(level):
    problem = level.replace(
        {"time.unit": "hour", "time.zone": "Asia/Tokyo", "data.sequence": "bed"}
    )
    frame = pd.DataFrame({"bed": "a", "t": [pd.Timestamp("2024-01-01 09:00")], "y": 1})
    row = ddf.forecast(problem, frame, 1, "kf").to_pandas().iloc[0]
    assert (row["bed"], row["t"].isoformat()) == ("a", "2024-01-01T10:00:00+09:00")


def test_rows_without_times_are_a_step_apart(level):
    frame = pd.DataFrame({"y": VALUES, "other": [5, 9, 2], "note": [[], [1], None]})
    for data in (frame, frame["y"], frame.astype({"y": object}), ddf.Data(None, VALUES)):
        assert means(level, data) == pytest.approx(MEANS)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (pd.DataFrame({"when": DAYS, "y": VALUES}), "'when' could be the time"),
        (pd.Series(VALUES, index=[1871, 1872, 1873]), "has no name"),
        (pd.DataFrame({"patient": [1, 1, 2], "t": [1, 2, 3], "y": 0}), "'patient' looks like"),
        (pd.DataFrame({"site": list("aab"), "t": [1, 2, 3], "y": "0"}), "'site' looks like"),
        (pd.DataFrame({"t": [1950, 1951], "y": 0}), "time.start is not set"),
    ],
)
def test_doubtful_frames_are_refused(level, frame, cause):
    with pytest.raises(ddf.InputError, match=cause):
        ddf.filter(level, frame, "kf")


@pytest.mark.parametrize("zones", [(datetime.timezone.utc, None), (None, datetime.timezone.utc)])
def test_a_live_filter_refuses_dates_with_and_without_a_zone(level, zones):
    live = ddf.Filter(level, "kf")
    live.update(datetime.datetime(2024, 1, 1, tzinfo=zones[0]), 1)
    with pytest.raises(ddf.InputError, match="zone"):
        live.update(datetime.datetime(2024, 1, 2, tzinfo=zones[1]), 1)


def test_a_live_filter_keeps_its_place_in_a_repeated_hour(level):
    live = ddf.Filter(level.replace({"time.unit": "hour", "time.zone": "Europe/Berlin"}), "kf")
    hour = datetime.datetime(2023, 10, 29, 2)
    live.predict(hour)
    assert live.update(hour, np.nan).sd ** 2 == pytest.approx([1])
    before = live.snapshot()
    assert pickle.loads(pickle.dumps(live)).predict(hour).sd ** 2 == pytest.approx([2])
    assert live.predict(hour.replace(hour=3)).sd ** 2 == pytest.approx([3])
    live.restore(before)
    later = hour.replace(tzinfo=zoneinfo.ZoneInfo("Europe/Berlin"), fold=1)
    assert live.predict(later).sd ** 2 == pytest.approx([2])


def test_memory_is_linear_in_the_rows(level):
    count = 2000
    frame = pd.DataFrame(
        {"sequence": [0] * count + list(range(1, count + 1)), "y": 3.0}
        | {"t": list(range(1, count + 1)) + [1] * count}
    )
    tracemalloc.start()
    result = ddf.smooth(level, frame, "kf", quantiles=0.5, draws=2)
    table, last = result.to_pandas(), result.sequence(-1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    one_padded_array = 8 * count**2
    assert max(peak, len(pickle.dumps(result))) < one_padded_array / 10
    assert table["mean_x"].iloc[count:].to_numpy() == pytest.approx(2)
    assert (last.labels, last.mean.shape, last.draws.shape) == ([count], (1, 1, 1), (1, 2, 1, 1))


def test_draws_are_padded_like_the_means(level):
    exact = level.replace({"observation.variance": 1e-12})
    frame = pd.DataFrame({"sequence": list("aab"), "t": [1, 2, 1], "y": [3, 5, 7]})
    right = np.array([[[3, 5]] * 4, [[7, np.nan]] * 4])
    draws = ddf.smooth(exact, frame, "kf", draws=4).draws[..., 0]
    assert draws == pytest.approx(right, abs=1e-4, nan_ok=True)


def test_a_yearly_forecast_keeps_to_the_date_in_any_zone():
    problem = ddf.Problem.parse("""
        model = {map = ["x1"], noise = [1]}
        observation = {function = ["x1"], variance = 1}
        prior = {mean = 0, variance = 1}
        time.unit = "year"
        """)
    for zone in (None, "Europe/Berlin"):
        index = pd.to_datetime(["2019-01-01", "2020-01-01", "2021-01-01"]).tz_localize(zone)
        result = ddf.forecast(problem, pd.Series([1.0, 2.0, 3.0], index), 2, "kf")
        assert list(result.times) == [3, 4]
        assert list(result.dates) == [np.datetime64("2022-01-01"), np.datetime64("2023-01-01")]
