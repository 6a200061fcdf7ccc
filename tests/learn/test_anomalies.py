"""Anomalies, of forecasters and of tables."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import anomalies as benchmark
from chaintree import InvalidInput, Regressor
from chaintree.learn.anomalies import log
from tests.support.series import DAY, HOUR, daily, every, rows_at, taught, weekly

LENGTH, AT = 460, 420
HOURS = every(HOUR, LENGTH)


def readings(count=3):
    """[hour, sensor]."""
    noise = np.random.default_rng(3).normal(0, 1.5, (LENGTH, count))
    return (80 + 25 * daily(HOURS)[:, None] + noise) * np.arange(1, count + 1)


def rows_of(y, times=HOURS):
    steps, sensors = np.nonzero(~np.isnan(y))
    rows = [{"t": times[step], "id": f"s{n}"} for step, n in zip(steps, sensors, strict=True)]
    return rows, y[steps, sensors]


def watched(y, times=HOURS):
    model = Regressor(time="t", series=["id"])
    model.learn_many(*rows_of(y, times))
    return model


def found(model):
    """The hours since the fault, and the kind, of each."""
    hours = {time.isoformat(): hour - AT for hour, time in enumerate(HOURS)}
    return [(hours[each["time"]], each["kind"]) for each in model.anomalies()]


def faulty():
    y = readings()
    y[[300, AT], 0] += 60
    y[AT : AT + 4, 1], y[AT:, 2] = 0, np.nan
    return y


def test_a_spike_is_reported_once_with_the_forecast_that_it_broke():
    y = readings()
    y[AT, 1] += 70
    model = Regressor(time="t", series=["id"])
    predictions = model.learn_many(*rows_of(y))
    (spike,) = model.anomalies()
    about = {"n": 3 * AT + 2, "key": {"id": "s1"}, "time": HOURS[AT].isoformat(), "kind": "spike"}
    assert spike.items() >= (about | {"y": y[AT, 1], "prediction": predictions[3 * AT + 1]}).items()
    assert spike["low"] < spike["prediction"] < spike["high"] < spike["y"]
    assert spike["score"] == pytest.approx(70 / (3 * 0.8), rel=0.35)


@pytest.mark.parametrize("factor", [0, 0.5])
def test_every_row_of_an_outage_is_a_drop_and_the_recovery_is_nothing(factor):
    y = readings()
    y[AT : AT + 5, 0] *= factor
    assert found(watched(y)) == [(hour, "drop") for hour in range(5)]


@pytest.mark.parametrize("change", [40, -30, 1e5])
def test_a_change_that_lasts_is_a_shift_and_then_no_more_is_said(change):
    y = readings()
    y[AT:, 0] += change
    hour, kind = found(watched(y))[-1]
    assert kind == "shift"
    assert hour < 10


def test_a_stuck_sensor_and_a_silent_one_are_reported_once():
    y = readings()
    y[AT:, 0], y[AT:, 1] = y[AT, 0], np.nan
    model = watched(y)
    assert [each for each in found(model) if each[1] in ("stuck", "silent")] == [
        (0, "silent"),
        (7, "stuck"),
    ]
    silence = next(each for each in model.anomalies() if each["kind"] == "silent")
    assert (silence["key"], silence["y"], silence["score"]) == ({"id": "s1"}, None, None)


def test_series_that_close_or_report_in_turn_are_not_silent():
    y = readings()
    y[[not 8 <= time.hour < 18 for time in HOURS], 0] = np.nan
    rows, labels = rows_of(y)
    order = sorted(range(len(rows)), key=lambda row: (rows[row]["t"].date(), rows[row]["id"]))
    model = Regressor(time="t", series=["id"])
    model.learn_many([rows[row] for row in order], labels[order])
    assert model.anomalies() == []


@pytest.mark.parametrize("kind", ["smooth", "counts", "lumps", "revenue", "solar", "walks"])
def test_healthy_series_get_under_one_alarm_in_a_thousand_rows(kind):
    rng, times, shape = np.random.default_rng(0), every(HOUR, 700), (700, 8)
    counts, wave = rng.poisson(np.geomspace(0.03, 8, 8), shape), daily(times)[:, None]
    y = {
        "smooth": 50 + 10 * wave + rng.normal(0, 1, shape),
        "counts": counts,
        "lumps": counts * rng.geometric(0.4, shape),
        "revenue": 4.99 * counts,
        "solar": np.maximum(wave, 0) * rng.uniform(0.5, 1, shape),
        "walks": rng.normal(0, 1, shape).cumsum(axis=0),
    }[kind]
    assert len(watched(y.astype(float), times).anomalies()) <= y.size / 1000


@pytest.mark.parametrize(("usual", "special"), [(False, True), (None, "sale"), (9.99, 4.99)])
def test_a_declared_promotion_is_no_anomaly_even_the_first(usual, special):
    times = every(DAY, 200)
    y = 100 + 20 * weekly(times) + np.random.default_rng(0).normal(0, 2, 200)
    y[[120, 121, 170]] += 90
    rows = rows_at(times, offer=usual)
    rows[120]["offer"] = rows[121]["offer"] = special
    model = Regressor(time="t")
    model.learn_many(rows, y)
    assert [each["n"] for each in model.anomalies()] == [171]


def test_a_declared_holiday_is_no_anomaly():
    times = list(pd.date_range("2025-06-20", "2025-11-20"))
    y = np.random.default_rng(0).normal(100, 2, len(times))
    y[times.index(pd.Timestamp("2025-10-03"))] = 5
    assert [each["time"] for each in taught(times, y).anomalies()] == ["2025-10-03"]
    assert taught(times, y, holidays=["DE"]).anomalies() == []


def test_batches_and_restarts_change_no_anomaly(tmp_path):
    model, (rows, labels) = Regressor(time="t", series=["id"]), rows_of(faulty())
    model.learn_many(rows[:1200], labels[:1200])
    for number in range(1200, len(rows)):
        model.learn_one(rows[number], labels[number])
        if number == 3 * AT + 4:
            model.save(tmp_path / "model")
            model = Regressor.load(tmp_path / "model")
    assert model.anomalies() == watched(faulty()).anomalies()
    assert model._model.summary()["anomalies"]["counts"] == {
        "spike": 2,
        "drop": 4,
        "shift": 0,
        "stuck": 0,
        "silent": 1,
    }


def test_the_share_of_anomalous_series_is_of_their_latest_values():
    y = readings(4)
    y[AT, :2] = 0
    shares = [
        watched(y[:end])._model.summary()["anomalies"]["share"] for end in (AT, AT + 1, AT + 2)
    ]
    assert shares == [0, 0.5, 0]


def test_forgetting_takes_the_anomalies_too():
    model = watched(faulty())
    model.forget([{"id": "s1"}])
    model.forget([{"id": "s0"}], HOURS[300], HOURS[300])
    assert [(each["key"]["id"], each["kind"]) for each in model.anomalies()] == [
        ("s0", "spike"),
        ("s2", "silent"),
    ]


def deliveries(count=900):
    rng = np.random.default_rng(0)
    km = rng.uniform(0, 10, count)
    return [{"km": each} for each in km], 20 + 3 * km + rng.normal(0, 1, count)


def table_of(rows, y):
    model = Regressor()
    model.learn_many(rows, y)
    return model


def test_a_table_has_anomalies_of_each_kind_and_no_others():
    rows, y = deliveries()
    y[[300, 400]] += [25, -18]
    y[500:512] = y[500]
    y[700:] += 200
    kinds = [(each["n"], each["kind"]) for each in table_of(rows, y).anomalies()]
    assert kinds[:2] == [(301, "spike"), (401, "drop")]
    assert (508, "stuck") in kinds
    assert kinds[-1][1] == "shift"
    assert all(500 < n <= 512 or 700 < n <= 720 for n, _ in kinds[2:])
    assert table_of(rows, y).anomalies()[0].items() >= {"key": None, "time": None}.items()


def test_a_poller_misses_none_and_starts_again_after_a_restore(monkeypatch):
    monkeypatch.setattr(log, "KEPT", 4)
    rows, y = deliveries()
    spiked = y + 30 * (np.arange(900) % 100 == 99)
    model, polled, after = Regressor(), [], None
    for start in range(0, 900, 300):
        model.learn_many(rows[start : start + 300], spiked[start : start + 300])
        while (page := model._model.anomalies(after, 2))["anomalies"]:
            polled, after = polled + page["anomalies"], page["next"]
        assert page["next"] == after
    assert [each["n"] for each in polled] == list(range(100, 901, 100))
    assert model.anomalies() == polled[-4:]

    other = table_of(rows, y + 30 * (np.arange(900) % 90 == 89))
    assert other._model.anomalies(after)["anomalies"] == other.anomalies()
    with pytest.raises(InvalidInput, match="after"):
        model._model.anomalies("yesterday")


def test_the_labelled_taxi_events_are_found_among_few_reports(shared_data):
    table = pd.read_csv(shared_data / "series" / "nyc_taxi.csv")
    rows = benchmark.ours(table)
    assert benchmark.judged(table, rows)[0] == 5
    assert len(rows) < len(table) / 100
