"""History is kept by time, and each series has its own scale, outliers and regimes."""

import numpy as np
import pytest

from chaintree import InvalidInput, NotFound, Regressor
from tests.support.series import (
    DAY,
    HOUR,
    ahead,
    chain,
    daily,
    every,
    rmse,
    rows_at,
    shops,
    taught,
    weekly,
)

SEEDS = range(3)


def hourly(count, seed):
    times = every(HOUR, count)
    return times, 900 + 400 * daily(times) + np.random.default_rng(seed).normal(0, 30, count)


def two_weeks_error(X, y, order):
    """Of all the shops, each in its own scale, with the promotions known."""
    model, known = chain(), y.size - 14 * y.shape[1]
    model.learn_many([X[row] for row in order], y.ravel()[order])
    return rmse((model.predict_many(X[known:]).reshape(14, -1) - y[-14:]) / y[-14:].mean(0))


def test_the_order_of_arrival_matters_little():
    errors = []
    for seed in SEEDS:
        X, y = shops(12, 214, seed, shock=0.02)
        rows, rng = np.arange(12 * 200), np.random.default_rng(seed)
        delays = 12 * rng.integers(1, 5, len(rows)) * (rng.random(len(rows)) < 0.05)
        orders = (rows, np.argsort(rows % 12, kind="stable"), np.argsort(rows + delays))
        errors.append([two_weeks_error(X, y, order) for order in orders])
    in_order, by_series, late = np.mean(errors, axis=0)
    assert max(by_series, late) <= 1.1 * in_order


@pytest.mark.parametrize("order", [np.arange(400)[::-1], np.random.default_rng(0).permutation(400)])
def test_history_that_comes_backwards_or_shuffled_is_still_history(order):
    times, y = hourly(424, 0)
    forecast = ahead(taught([times[row] for row in order], y[order]), 24)
    assert forecast["t"][0] == times[400].isoformat()
    assert rmse(forecast["prediction"] - y[400:]) < 1.5 * rmse(y[376:400] - y[400:])


def test_a_second_row_for_a_step_replaces_the_first():
    times, y = every(DAY, 100), 100 + np.random.default_rng(0).normal(0, 3, 100).cumsum()
    corrected = taught(times, np.r_[y[:-1], y[-1] + 15])
    corrected.learn_one({"t": times[-1]}, y[-1])
    wanted = taught(times, y).predict_one({})
    assert abs(corrected.predict_one({}) - wanted) < 2
    assert corrected.series()[0]["last"] == times[-1].date().isoformat()


@pytest.mark.parametrize("wild", [1e12, -1e300, 0.0])
@pytest.mark.parametrize("at", [0, 2, 300, 399])
def test_one_wild_label_does_no_harm(wild, at):
    times, y = hourly(424, 0)
    y = y + 20_000
    given = y[:400].copy()
    given[at] = wild
    clean, harmed = (
        ahead(taught(times[:400], each), 24)["prediction"] for each in (y[:400], given)
    )
    assert rmse(harmed - y[400:]) < 1.5 * rmse(clean - y[400:])


@pytest.mark.parametrize("factor", [1e-9, 1e-3, 0.1, 0.3, 3, 10, 1e3, 1e9])
def test_a_change_of_unit_is_followed(factor):
    for seed in SEEDS:
        times, y = hourly(1500, seed)
        y[1000:] *= factor
        errors = Regressor(time="t").learn_many(rows_at(times), y) - y
        assert rmse(errors[1336:]) < 1.2 * rmse(y[1312:-24] - y[1336:])


@pytest.mark.parametrize("constant", [0.0, 480.0])
def test_a_constant_stretch_does_not_slow_what_follows(constant):
    for seed in SEEDS:
        times, y = hourly(1000, seed)
        y[:800] = constant
        errors = Regressor(time="t").learn_many(rows_at(times), y) - y
        assert not errors[20:800].any()
        assert rmse(errors[824:]) < 1.5 * rmse(y[800:-24] - y[824:])


def test_a_shop_that_reopens_has_its_past_back():
    times = every(DAY, 317)
    y = 1000 + 60 * weekly(times) + np.random.default_rng(0).normal(0, 8, 317)
    y[200:230] = 0
    errors = Regressor(time="t").learn_many(rows_at(times), y) - y
    # In its first week, a closure is still given some chance of ending.
    assert rmse(errors[202:210]) < 100 and rmse(errors[210:230]) < 10
    assert rmse(errors[290:]) < 1.5 * rmse(y[283:-7] - y[290:])


@pytest.mark.parametrize("flag", [(True, False), (0.4, 0.0), ("sale", "none"), ("sale", None)])
def test_a_peak_that_a_covariate_announces_is_learned(flag):
    times, rng, sales = every(DAY, 700), np.random.default_rng(0), [130, 251, 380, 509, 640]
    y = 100 + 15 * weekly(times) + rng.normal(0, 5, 700)
    y[sales] = rng.normal(5000, 300, 5)
    X = [{"t": time, "flag": flag[day not in sales]} for day, time in enumerate(times)]
    errors = Regressor(time="t").learn_many(X, y) - y
    assert rmse(errors[sales[2:]]) < 600
    assert rmse(errors[np.add.outer(sales[2:], np.arange(1, 15))]) < 8


def test_sparse_counts_are_forecast_near_their_mean_and_never_below_zero():
    times, rng = every(DAY, 500), np.random.default_rng(0)
    y = rng.poisson([0.05, 0.3, 3.0], (500, 3)).astype(float)
    model = chain()
    said = model.learn_many([{"t": t, "shop": s} for t in times for s in "abc"], y.ravel())
    forecast = model.forecast(28, coverage=0.99, quantiles=[0.01, 0.2, 0.5, 0.8])
    assert min(said.min(), *(min(list(row.values())[2:]) for row in forecast)) >= 0
    errors = said.reshape(y.shape)[100:] - y[100:]
    assert (np.sqrt((errors**2).mean(0)) < 1.1 * y[100:].std(0)).all()
    for row in forecast:
        assert list(row.values())[5:] == sorted(list(row.values())[5:])


def test_only_a_series_that_has_been_negative_may_be_forecast_so():
    times, y = every(DAY, 60), np.linspace(60, 1, 60)
    model = chain()
    model.learn_many([{"t": t, "shop": s} for t in times for s in "ab"], np.c_[y, y - 1.5].ravel())
    last = {row["shop"]: row["prediction"] for row in model.forecast(10)}
    assert last["a"] == 0
    assert last["b"] < -5


@pytest.mark.parametrize("offset", [0.0, 1e9])
def test_a_straight_line_is_carried_on(offset):
    model = taught(every(DAY, 200), offset + 3.0 * np.arange(200))
    errors = ahead(model, 60)["prediction"] - (offset + 3.0 * np.arange(200, 260))
    assert np.abs(errors).max() < 0.05 * 3 * 60


def test_a_series_never_seen_gets_what_the_others_suggest():
    X, y = shops(20, 30)
    model = chain()
    model.learn_many(X, y.ravel())
    low, high = model.interval_one({"shop": "new", "t": "2024-01-31"}, 0.9)
    assert y.min() < model.predict_one({"shop": "new"}) < y.max()
    assert ((low <= y[-1]) & (y[-1] <= high)).mean() >= 0.9
    assert len(model.series()) == 20


def test_names_are_the_same_whatever_their_type():
    model = chain()
    model.learn_many(
        [{"t": t, "shop": s} for t, s in zip(every(DAY, 3), (17, 17.0, "17"), strict=True)],
        [1, 2, 3],
    )
    model.learn_one({"t": "2024-01-01"}, 5)
    assert [(each["key"], each["n"]) for each in model.series()] == [
        ({"shop": ""}, 1),
        ({"shop": "17"}, 3),
    ]


def test_past_the_cap_the_series_silent_longest_is_forgotten():
    model = chain(max_series=3)
    model.learn_many(
        [{"t": t, "shop": s} for t, s in zip(every(DAY, 6), "abcade", strict=True)], np.arange(6)
    )
    assert [each["key"]["shop"] for each in model.series()] == ["a", "d", "e"]
    assert model.metrics()["series"]["forgotten"] == 2
    with pytest.raises(NotFound, match="shop 'b'"):
        model.forecast(1, series=[{"shop": "b"}])


@pytest.mark.parametrize("x", [{}, {"t": None}, {"t": "soon"}])
def test_a_row_with_no_readable_time_is_refused_unless_that_is_allowed(x):
    with pytest.raises(InvalidInput, match=r"x\.t: the row's time"):
        Regressor(time="t").learn_one(x, 1.0)
    model = taught(every(DAY, 20), np.full(20, 5.0), time_optional=True)
    assert model.learn_one(x, 500.0) == 5.0
    assert (model.n, ahead(model, 1)) == (21, {"t": ["2024-01-21"], "prediction": [5.0]})


def test_a_period_of_little_weight_misleads_little():
    times = every(DAY, 214)
    y = 100 + 15 * weekly(times) + np.random.default_rng(0).normal(0, 3, 214)
    given, model = y[:200] - 40 * (np.arange(200) >= 180), Regressor(time="t")
    model.learn_many(rows_at(times[:200]), given, weight=np.where(np.arange(200) >= 180, 0.01, 1))
    assert rmse(ahead(model, 14)["prediction"] - y[200:]) < 6


def test_noise_is_not_carried_on_as_a_trend():
    for seed in range(6):
        y = 100 + np.random.default_rng(seed).normal(0, 5, 90)
        assert abs(ahead(taught(every(DAY, 90), y), 3000)["prediction"][-1] - 100) < 25


def test_a_payday_is_learned():
    times = every(DAY, 900)
    firsts = np.flatnonzero([time.day == 1 for time in times])
    y = 100 + 15 * weekly(times) + np.random.default_rng(0).normal(0, 5, 900)
    y[firsts] += 80
    errors = Regressor(time="t").learn_many(rows_at(times), y) - y
    assert rmse(errors[firsts[20:]]) < 12


def test_a_covariate_in_one_stray_row_does_not_hide_the_others():
    X, y = shops(4, 120)
    model = chain()
    model.learn_many(X, y.ravel())
    model.learn_one({"t": "2024-04-30", "shop": "s0", "Promo": "yes"}, y[-7, 0])
    plain, promoted = (model.predict_one({"shop": "s1", "promo": on}) for on in (False, True))
    assert promoted > 1.2 * plain


@pytest.mark.parametrize(
    ("order", "text"), [("day-first", "02/01/2024"), ("month-first", "1/2/2024")]
)
def test_times_may_be_written_as_in_the_file_that_was_learned(order, text):
    model = taught(every(DAY, 1), [1.0], time_optional=True, files={"dates": order})
    model.learn_one({"t": text}, 1.0)
    assert ahead(model, 1)["t"] == ["2024-01-03"]
    with pytest.raises(InvalidInput, match="is not a datetime"):
        model.forecast(1, [{"t": "soon", "promo": True}])
