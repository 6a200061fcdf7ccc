"""Raw events are combined into whole steps, each learned once."""

import copy
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from chaintree import ChaintreeWarning, Regressor
from chaintree.learn.forecast_query import ForecastQuery
from chaintree.learn.series.aggregation.whole_steps import WholeSteps
from chaintree.learn.spec import Spec
from tests.support.regressors import state_of
from tests.support.series import DAY, HOUR, MONDAY, ahead, chain, every, rows_at, taught

DAILY = {"step": "P1D", "aggregate": "count", "max_nodes": 2000}
HOURLY = DAILY | {"step": "PT1H"}


def arrivals(days, per_day, seed=0):
    seconds = np.sort(np.random.default_rng(seed).uniform(0, days * 86_400, int(days * per_day)))
    return [MONDAY + timedelta(seconds=int(second)) for second in seconds]


def counted(times, **spec):
    return taught(times, np.ones(len(times)), **(DAILY | spec))


def answer(model, **query):
    return model._model.forecast_job(ForecastQuery(steps=1, history=1000, **query)).run()


def history(model, series=0):
    found = answer(model).forecasts[series]["history"]
    return dict(zip(found["times"], found["values"], strict=True))


def kinds(model):
    return {notice["kind"] for notice in answer(model).notices}


def sales(days=30, per_day=12, seed=0):
    rng, times = np.random.default_rng(seed), arrivals(days, per_day, seed)
    X = [
        {
            "t": time,
            "shop": f"s{rng.integers(3)}",
            "price": rng.integers(4) / 2,
            "till": "ab"[n % 2],
        }
        for n, time in enumerate(times)
    ]
    return X, rng.integers(1, 9, len(X)).astype(float)


@pytest.mark.parametrize("how", ["sum", "mean", "count"])
def test_a_closed_step_holds_its_events_and_only_whole_steps_are_scored(how):
    (X, y), model = sales(per_day=5), chain(step="P1D", aggregate=how)
    model.learn_many(X, y)
    own = [(x["t"].date(), label) for x, label in zip(X, y, strict=True) if x["shop"] == "s0"]
    days = every(DAY, (X[-1]["t"].date() - own[0][0]).days, own[0][0])
    labels = {str(day): [label for when, label in own if when == day] for day in days}
    combine = {"sum": sum, "mean": np.mean, "count": len}[how]
    wanted = {day: combine(each) for day, each in labels.items() if each or how != "mean"}
    assert history(model) == pytest.approx(wanted)
    steps = sum(len(history(model, series)) for series in range(3))
    assert model.metrics()["n"] == len(X)
    assert model.metrics()["history"][-1]["n"] == steps


def test_events_teach_what_their_totals_would():
    times = arrivals(40, 30)
    totals = Counter(time.date() for time in times)
    whole = taught(list(totals)[:-1], list(totals.values())[:-1], step="P1D", max_nodes=2000)
    raw = counted(times)
    assert ahead(raw, 8)["prediction"][1:] == pytest.approx(
        ahead(whole, 8)["prediction"][1:], rel=0.1
    )
    assert raw.metrics()["rmse"] == pytest.approx(whole.metrics()["rmse"], rel=0.02)


def test_the_order_of_events_within_their_steps_changes_no_forecast():
    (X, y), models = sales(), [chain(step="P1D", aggregate="sum") for _ in range(2)]
    shuffled = np.random.default_rng(0).permutation(len(X))
    order = sorted(shuffled, key=lambda row: X[row]["t"].date())
    models[0].learn_many(X, y)
    models[1].learn_many([X[row] for row in order], y[order])
    assert models[0].forecast(5) == models[1].forecast(5)


@pytest.mark.parametrize("order", ["late", "by series", "newest first", "today first"])
def test_events_in_any_order_are_counted_once(order):
    (X, y), ordered, other = sales(60), *(chain(step="P1D", aggregate="sum") for _ in range(2))
    delays = np.random.default_rng(0).exponential(2.0, len(X))
    key = {
        "late": lambda row: X[row]["t"] + delays[row] * DAY,
        "by series": lambda row: X[row]["shop"],
        "newest first": lambda row: -row,
        "today first": lambda row: X[row]["t"].date() != X[-1]["t"].date(),
    }[order]
    rows = sorted(range(len(X)), key=key)
    ordered.learn_many(X, y)
    other.learn_many([X[row] for row in rows], y[rows])
    for model in (ordered, other):
        model.learn_one({"t": MONDAY + 60 * DAY, "shop": "s0"}, 1.0)
    for series in range(3):
        assert history(other, series) == history(ordered, series)


@pytest.mark.parametrize("how", ["sum", "mean"])
def test_batches_single_events_and_a_save_in_an_open_step_give_the_same_bits(how):
    X, y = sales(26, 8)
    for row in range(20, len(X), 17):
        X[row] = X[row] | {"t": X[row]["t"] - 2 * DAY}
    for row in range(100, 160, 19):
        X[row] = X[row] | {"shop": f"stray {row}"}
    X[50], y[70] = X[50] | {"t": datetime(2099, 1, 1)}, np.nan
    spec = {"step": "P1D", "aggregate": how, "max_series": 4, "timezone": "Europe/Rome"}
    spec |= {"holidays": ["IT"], "features": {"price": {"known_ahead": False}}}
    whole, parts, single = chain(**spec), chain(**spec), chain(**spec)
    said, found = whole.learn_many(X, y).tolist(), []
    for start, end in pairwise([0, 1, 6, 52, 101, 102, len(X)]):
        found += parts.learn_many(X[start:end], y[start:end]).tolist()
        parts = copy.deepcopy(parts)
    assert found == said == [single.learn_one(x, label) for x, label in zip(X, y, strict=True)]
    assert state_of(whole) == state_of(parts) == state_of(single)
    assert len(whole.series()) == 4


def test_the_open_step_is_forecast_first_and_whole():
    times = arrivals(29, 240)
    model, rush = counted([time for time in times if time < MONDAY + 28.75 * DAY]), 100
    before = ahead(model, 2, coverage=0.8)
    assert before["t"] == ["2024-01-29", "2024-01-30"]
    assert before["prediction"] == pytest.approx([240, 240], rel=0.1)
    widths = np.subtract(before["prediction_high"], before["prediction_low"])
    assert widths[0] < 0.7 * widths[1]
    assert model.predict_one({"t": MONDAY + 28.9 * DAY}) == before["prediction"][0]
    model.learn_many(rows_at([MONDAY + 28.74 * DAY] * rush), np.ones(rush))
    assert ahead(model, 1)["prediction"][0] >= before["prediction"][0] + 0.9 * rush
    assert ahead(model, 1, start=MONDAY + 29 * DAY)["prediction"] == before["prediction"][1:]


def test_events_that_bear_only_a_date_are_not_counted_twice_in_the_open_step():
    model = counted([time.date() for time in arrivals(30, 100)])
    assert ahead(model, 1)["prediction"][0] == pytest.approx(100, rel=0.2)


@pytest.mark.parametrize(
    ("step", "start", "wanted"),
    [
        ("P1W", None, "2024-02-12"),
        ("P1W", "2030-06-02", "2024-02-18"),
        ("P1D", "2020-01-01T06:00", "2024-02-18T06:00:00"),
        ("P1M", None, "2024-02-01"),
        ("P1M", "2020-07-25", "2024-01-25"),
        ("P3M", "2020-11-01", "2024-02-01"),
        ("P0.5M", None, "2024-02-16"),
    ],
)
def test_steps_begin_where_the_spec_says(step, start, wanted):
    model = counted(every(DAY, 49, MONDAY + 9 * HOUR), step=step, step_start=start)
    assert ahead(model, 1)["t"] == [wanted]


@pytest.mark.parametrize(("day", "hours"), [("2024-03-10", 23), ("2024-11-03", 25)])
def test_a_day_of_changing_clocks_holds_all_its_hours_and_each_hour_its_own(day, hours):
    start = datetime.fromisoformat(day).replace(tzinfo=UTC) - 3 * DAY
    times, zone = every(HOUR / 2, 6 * 48, start), {"timezone": "America/Toronto"}
    days = history(counted(times, **zone))
    assert [count for time, count in days.items() if time.startswith(day)] == [2 * hours]
    assert set(history(counted(times, **zone, step="PT1H")).values()) == {2}
    steps = WholeSteps(Spec(time="t", **HOURLY, **zone))
    rows, counts = steps.add(rows_at([time.isoformat() for time in times]), np.ones(len(times)))
    assert [datetime.fromisoformat(x["t"]) for x in rows] == times[:-2:2]
    assert set(counts) == {2}


def test_hours_are_local_where_the_offset_has_a_half():
    times = every(HOUR / 4, 41, MONDAY.replace(tzinfo=UTC))
    model = counted(times, step="PT1H", timezone="Asia/Kolkata")
    assert next(iter(history(model).items())) == ("2024-01-01T05:00:00+05:30", 2)
    assert ahead(model, 1)["t"] == ["2024-01-01T15:00:00+05:30"]


def test_an_outage_is_missing_with_the_steps_that_it_cut_short():
    down = (MONDAY + 30.3 * DAY, MONDAY + 33.8 * DAY)
    model = counted([time for time in arrivals(36, 90) if not down[0] < time < down[1]])
    assert len(history(model)) == 35 - 4
    assert min(history(model).values()) > 55
    with pytest.warns(ChaintreeWarning, match="^outage.*2024-01-31 to 2024-02-03"):
        said = ahead(model, 8)["prediction"][1:]
    totals = taught(list(history(model)), list(history(model).values()), max_nodes=2000)
    assert np.mean(said) == pytest.approx(np.mean(ahead(totals, 8)["prediction"][1:]), rel=0.1)


@pytest.mark.parametrize(
    ("times", "spec"),
    [
        ([time for time in arrivals(22, 200) if 8 <= time.hour < 20], HOURLY),
        ([time for time in arrivals(40, 60) if time.weekday() < 5], {}),
        (arrivals(200, 0.4), {}),
        ([time for time in arrivals(100, 1) for _ in range(20)], {}),
        ([time for time in arrivals(130, 40) if time.day == 1], {}),
        ([time for time in arrivals(30, 60) if time.day != 15], {"holidays": ["US"]}),
    ],
    ids=["nights", "weekends", "slow", "baskets", "monthly", "holiday"],
)
def test_a_silence_that_the_rate_explains_is_zeros(times, spec):
    model = counted(times, **spec)
    step = HOUR if spec is HOURLY else DAY
    assert len(history(model)) == (times[-1] - MONDAY) // step - (times[0] - MONDAY) // step
    assert "outage" not in kinds(model)


@pytest.mark.parametrize("slip", [datetime(9999, 12, 31), datetime(1970, 1, 1), MONDAY + 380 * DAY])
@pytest.mark.parametrize("row", [0, 1, 200])
def test_an_event_with_a_slipped_date_closes_no_step(slip, row):
    times = arrivals(20, 20)
    model = counted([*times[:row], slip, *times[row:]])
    assert ahead(model, 1)["t"] == ["2024-01-20"]
    assert history(counted(times)).items() <= history(model).items()


def test_a_till_that_comes_back_after_months_is_followed_and_loses_no_event():
    times = arrivals(15, 50)
    later = [time + 100 * DAY for time in times[:200]]
    days = history(counted(times + later))
    assert days["2024-04-10"] == days["2024-01-01"]
    assert 0 not in days.values()


def test_a_day_typed_with_next_years_date_is_left_again():
    times = arrivals(30, 50)
    model = counted([t + 366 * DAY * ((t - MONDAY).days == 20) for t in times])
    assert ahead(model, 1)["t"] == ["2024-01-30"]
    assert history(model)["2024-01-29"] == history(counted(times))["2024-01-29"]


def test_an_unknown_label_makes_its_step_unknown():
    model = taught(every(HOUR * 12, 9), [1, 1, 1, np.nan, 1, 1, 1, 1, 1], **DAILY)
    model.learn_one({"t": MONDAY + DAY}, 1.0)
    assert list(history(model)) == ["2024-01-01", "2024-01-03", "2024-01-04"]


def test_forgotten_events_can_be_sent_again():
    (X, y), model = sales(), chain(step="P1D", aggregate="sum")
    model.learn_many(X, y)
    before = [history(model, series) for series in range(3)], model.forecast(1)
    model.forget(start="2024-01-28")
    assert max(history(model)) == "2024-01-27"
    rows = [row for row, x in enumerate(X) if x["t"] >= datetime(2024, 1, 28)]
    model.learn_many([X[row] for row in rows], y[rows])
    model.forget(series=[{"shop": "s0"}])
    model = copy.deepcopy(model)
    assert [history(model, series) for series in range(2)] == before[0][1:]


def test_rows_that_replace_each_other_get_a_notice_and_late_ones_none():
    days = every(DAY, 40)
    assert "crowded_steps" in kinds(taught(days * 3, np.ones(120), max_nodes=2000))
    assert "crowded_steps" in kinds(taught(arrivals(9, 30), np.ones(270), step="P1D"))
    assert "crowded_steps" not in kinds(taught(days[::-1], np.ones(40), max_nodes=2000))


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ({"aggregate": "sum"}, "needs step"),
        ({"step": "P1D", "step_start": "2025-01-05"}, "needs aggregate"),
        ({"step": "P1W", "aggregate": "sum", "step_start": "Sunday"}, "ISO 8601"),
    ],
)
def test_a_spec_that_cannot_aggregate_is_refused(spec, cause):
    with pytest.raises(ValueError, match=cause):
        Regressor(time="t", **spec)
