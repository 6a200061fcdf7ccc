"""Ordinary turns in a series' life, each beside the truth or a simple rule that is told of them."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from chaintree import Regressor
from tests.support.series import (
    DAY,
    HOUR,
    ahead,
    chain,
    daily,
    every,
    rmse,
    rows_at,
    taught,
    weekly,
)

SEEDS = range(4)
WEEK = timedelta(weeks=1)


def months(count):
    return [datetime(2012 + month // 12, month % 12 + 1, 1) for month in range(count)]


def annual(times):
    return np.sin([2 * np.pi * time.timetuple().tm_yday / 365.25 for time in times])


def errors(times, truth, noise, known):
    """Of the forecasts past the `known` rows, from the truth without its noise, over all seeds."""
    found = []
    for seed in SEEDS:
        y = truth + np.random.default_rng(seed).normal(0, noise, len(truth))
        model = taught(times[:known], y[:known], max_nodes=100_000)
        found.append(ahead(model, len(times) - known)["prediction"] - truth[known:])
    return np.array(found)


def test_a_yearly_cycle_holds_a_year_ahead():
    times = every(DAY, 1500)
    truth = 300 + 90 * annual(times) + 40 * weekly(times)
    assert rmse(errors(times, truth, 12, 1140)) < 16  # the year's own deviation is 64


@pytest.mark.parametrize("factor", [0.4, 1.8])
def test_a_level_that_has_held_for_weeks_is_believed(factor):
    times = every(DAY, 340)
    truth = (200 + 30 * weekly(times)) * np.where(np.arange(340) < 300, 1, factor)
    assert rmse(errors(times, truth, 5, 319)) < 0.15 * 200 * abs(factor - 1)


def test_one_bad_autumn_does_not_come_back():
    times = months(96)
    truth = 500 + 80 * annual(times)
    truth[80:83] *= 0.3
    assert abs(errors(times, truth, 12, 86)[:, 6:9].mean()) < 25  # the slump was 310


def test_a_product_that_has_long_sold_nothing_is_not_expected_back():
    for seed in SEEDS:
        y = np.r_[np.random.default_rng(seed).poisson(25, 400), np.zeros(150)]
        assert max(ahead(taught(every(DAY, 550), y), 28, coverage=0.8)["prediction_high"]) < 1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_that_is_often_reached_is_never_passed(sign):
    times = every(HOUR, 600)
    y = sign * np.minimum(61.5, 50 + 12 * daily(times) + np.random.default_rng(0).normal(0, 3, 600))
    said = ahead(taught(times, y), 48, quantiles=[0.01, 0.99])
    ends = sign * np.r_[said["prediction"], said["prediction_q0.01"], said["prediction_q0.99"]]
    assert ends.max() == 61.5


def test_a_few_small_counts_are_not_taken_to_have_a_ceiling():
    y = np.minimum(np.random.default_rng(0).poisson(0.8, 200), 2)
    assert max(ahead(taught(every(DAY, 200), y), 7, quantiles=[0.995])["prediction_q0.995"]) > 2


@pytest.mark.parametrize("sign", [1, -1])
def test_a_running_total_keeps_its_direction(sign):
    y = 9000 + sign * np.random.default_rng(0).poisson(0.7, 300).cumsum()
    said = ahead(taught(every(DAY, 300), y), 40, coverage=0.9)
    for field in ("prediction", "prediction_low", "prediction_high"):
        assert (sign * np.diff(said[field], prepend=y[-1]) >= 0).all()
    assert 10 < abs(said["prediction"][-1] - y[-1]) < 45


def test_a_day_that_is_always_0_stays_so_and_a_slow_seller_does_not():
    rng, times = np.random.default_rng(0), every(DAY, 140)
    shop = rng.gamma(3, 100, 140) * [time.weekday() < 6 for time in times]
    highs = ahead(taught(times, shop), 7, coverage=0.95)["prediction_high"]
    assert highs[6] == 0 and min(highs[:6]) > 300
    slow = ahead(taught(times, rng.poisson(0.1, 140)), 7, coverage=0.98)
    assert min(slow["prediction_high"]) > 0 and 0.03 < np.mean(slow["prediction"]) < 0.2


def test_undeclared_holidays_are_expected_on_their_own_days():
    times = every(DAY, 1461, datetime(2021, 1, 1))
    is_off = [
        (t.month, t.day) == (10, 3) or (t.month, t.weekday(), t.day < 8) == (9, 0, 1) for t in times
    ]
    truth = (100 + 20 * weekly(times)) * np.where(is_off, 0.4, 1)
    known = times.index(datetime(2024, 8, 30))
    assert np.abs(errors(times[: known + 40], truth[: known + 40], 3, known).mean(0)).max() < 15


def test_a_peak_keeps_to_the_week_that_holds_its_date():
    times = every(WEEK, 330, datetime(2015, 1, 5))
    truth = 80.0 + 90 * np.array([t <= datetime(t.year, 2, 14) < t + WEEK for t in times])
    assert np.abs(errors(times, truth, 4, 312).mean(0)).max() < 30


def test_pure_chance_is_forecast_as_well_as_by_each_items_mean():
    rng, times, model = np.random.default_rng(0), every(WEEK, 70), chain()
    y = rng.poisson(rng.uniform(2, 30, 40), (78, 40))
    model.learn_many([{"t": t, "shop": shop} for t in times for shop in range(40)], y[:70].ravel())
    ours = np.reshape(ahead(model, 8)["prediction"], (40, 8)).T
    assert rmse(ours - y[70:]) < 1.04 * rmse(y[:70].mean(0) - y[70:])


def test_lumpy_demand_is_not_forecast_too_low():
    rng, times = np.random.default_rng(0), every(DAY, 600)
    y = rng.negative_binomial(0.5, rng.uniform(0.2, 0.6, 20), (600, 20))
    said = chain().learn_many([{"t": t, "shop": s} for t in times for s in range(20)], y.ravel())
    assert said[4000:].mean() == pytest.approx(y[200:].mean(), rel=0.06)


def test_a_short_walk_is_forecast_about_as_well_as_by_its_last_value():
    walks = 500 + np.random.default_rng(0).normal(size=(150, 70)).cumsum(1)
    models = [taught(every(DAY, 60), walk[:60], max_nodes=100_000) for walk in walks]
    said = [ahead(model, 10, coverage=0.8) for model in models]
    point, low, high = (
        np.array([s[f"prediction{end}"] for s in said]) for end in ("", "_low", "_high")
    )
    assert rmse(point - walks[:, 60:]) < 1.05 * rmse(walks[:, 59:60] - walks[:, 60:])
    assert ((low <= walks[:, 60:]) & (walks[:, 60:] <= high)).mean() > 0.74


def test_a_model_learns_how_long_its_bursts_last():
    rng, count = np.random.default_rng(0), 9000
    starts = np.arange(100, count, 170) + rng.integers(60, size=53)
    y = rng.normal(20, 1, count + 60)
    for start in starts:
        y[start : start + 3] += 30
    said = Regressor(time="t", max_nodes=100_000).learn_many(rows_at(every(HOUR, len(y))), y)
    late = starts[30:, None] + [1, 2, 3]
    assert np.abs((said[late] - y[late]).mean(0)).max() < 8


def test_a_young_model_trusts_the_prior_and_a_grown_one_its_own_rows():
    rng, times = np.random.default_rng(0), every(DAY, 400)
    prices = rng.normal(10, 2, 400)
    X, y = [{"t": t, "price": p} for t, p in zip(times, prices, strict=True)], 90 - 5 * prices
    model = Regressor(time="t", max_nodes=100_000)
    model.learn_many(X[:8], y[:8])
    assert model.metrics()["experts"]["prior"] > 0.9
    model.learn_many(X[8:], y[8:])
    assert model.metrics()["experts"]["prior"] < 0.1
