from collections import Counter
from datetime import datetime, timedelta
from itertools import islice, pairwise
from statistics import fmean

import pytest

from chaintree.cli.simulation.demand import REGIME_HOURS, hourly_demand
from chaintree.cli.simulation.feed import PAST_ROWS
from chaintree.cli.simulation.roughness import smooth_then_rough, true_value
from chaintree.cli.simulation.shops import PAST_DAYS, PAST_SALES, shop_sales


@pytest.fixture(scope="module")
def demand():
    return list(islice(hourly_demand(), PAST_ROWS))


@pytest.mark.parametrize(
    ("stream", "quantile"),
    [(smooth_then_rough(), 0.5), (hourly_demand(), 0.5), (hourly_demand(quantile=0.9), 0.9)],
)
def test_the_reference_is_the_true_quantile(stream, quantile):
    below = fmean(row.y <= row.reference for row in islice(stream, 4000))
    assert below == pytest.approx(quantile, abs=0.025)


def test_the_function_is_far_steeper_on_the_right():
    steps = [abs(b - a) for a, b in pairwise(true_value(i / 1000) for i in range(1001))]
    assert max(steps[500:]) > 20 * max(steps[:500])


def test_demand_comes_hour_by_hour(demand):
    times = [datetime.fromisoformat(row.x["time"]) for row in demand]
    assert {later - earlier for earlier, later in pairwise(times)} == {timedelta(hours=1)}


def test_demand_follows_weather_weekdays_and_a_change_of_regime(demand):
    def mean(rows, keep):
        return fmean(row.y for row in rows if keep(datetime.fromisoformat(row.x["time"]), row.x))

    wet = mean(demand, lambda _, x: x["sky"] == "rain")
    assert wet < 0.7 * mean(demand, lambda _, x: x["sky"] == "clear")
    sunday = mean(demand, lambda time, _: (time.weekday(), time.hour) == (6, 8))
    assert sunday < 0.6 * mean(demand, lambda time, _: (time.weekday(), time.hour) == (0, 8))
    weeks = demand[REGIME_HOURS - 336 : REGIME_HOURS], demand[REGIME_HOURS : REGIME_HOURS + 336]
    before, after = (mean(rows, lambda time, _: time.hour == 21) for rows in weeks)
    assert after > 1.5 * before


def test_the_shops_have_seasons_promotions_and_a_late_opening():
    rows = list(islice(shop_sales(), PAST_SALES))

    def mean(shop, keep):
        dated = [(datetime.fromisoformat(row.x["date"]), row) for row in rows]
        return fmean(row.y for day, row in dated if row.x["shop"] == shop and keep(day, row.x))

    def over(shop, keep):
        return mean(shop, keep) / mean(shop, lambda day, x: not keep(day, x))

    assert over("Harbour", lambda day, _: day.weekday() == 5) > 1.4
    assert over("Harbour", lambda day, _: day.month == 7) > 1.3
    assert over("Business Park", lambda _, x: x["promotion"]) > 1.2
    assert over("University", lambda day, _: (day.month, day.day) == (12, 25)) < 0.6
    days = Counter(row.x["shop"] for row in rows)
    assert days.pop("Riverside") == 42
    assert set(days.values()) == {PAST_DAYS}
