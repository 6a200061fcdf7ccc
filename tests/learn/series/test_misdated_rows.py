"""Rows with a wrong date, or in a wrong order, cost a series nothing."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from tests.support.series import (
    DAY,
    HOUR,
    MONDAY,
    ahead,
    chain,
    every,
    history_of,
    one_shop,
    rmse,
    rows_at,
    sales,
    step_of,
    values_of,
    weekly,
)

MINUTE = timedelta(minutes=1)


def next_time(model, shop="a"):
    return datetime.fromisoformat(ahead(model, 1, series=[shop])["t"][0])


@pytest.mark.parametrize(("step", "count"), [(DAY, 2), (DAY, 9), (DAY, 40), (HOUR, 48)])
@pytest.mark.parametrize("slip", [365, 3000])
@pytest.mark.parametrize("is_sent_again", [False, True])
def test_a_stretch_with_a_later_year_is_undone(step, count, slip, is_sent_again):
    times, y = every(step, 302 + count), sales(302 + count)[1]
    right = np.r_[:300, (300 if is_sent_again else 300 + count) : len(times)]
    model = one_shop(times[:300], y[:300])
    model.learn_many(rows_at([t + slip * DAY for t in times[300:-2]], shop="a"), y[300:-2])
    model.learn_many(rows_at([times[row] for row in right[300:]], shop="a"), y[right[300:]])
    assert next_time(model) == times[-1] + step
    if count < 27 or slip == 365 or step == HOUR:  # a series keeps its past for 27 days of rows
        assert values_of(model, "a") == y[right].tolist()


@pytest.mark.parametrize(("step", "slip"), [(DAY, 15), (DAY, 31), (DAY, -365), (HOUR, 1)])
def test_a_slip_of_a_few_days_is_undone_too(step, slip):
    times, y = every(step, 205), sales(205)[1]
    given = [time + slip * DAY * (200 <= row < 202) for row, time in enumerate(times)]
    model = one_shop(given, y)
    assert next_time(model) == times[-1] + step
    assert values_of(model, "a")[-203:] == np.delete(y, [200, 201]).tolist()


@pytest.mark.parametrize("first", [1, 2, 10, 60])
@pytest.mark.parametrize(("step", "count"), [(DAY, 365), (HOUR, 850), (7 * DAY, 150)])
def test_todays_rows_may_come_before_the_history(first, step, count):
    times, y = every(step, count + first), sales(count + first)[1]
    order = np.r_[count : count + first, :count]
    model, in_order = one_shop([times[row] for row in order], y[order]), one_shop(times, y)
    assert next_time(model) == times[-1] + step
    assert values_of(model, "a") == values_of(in_order, "a")
    assert model.series()[0]["first"] == in_order.series()[0]["first"]


def test_a_gap_that_is_filled_later_leaves_the_clock_at_the_latest_row():
    (times, y), order = sales(300), np.r_[:200, 295:300, 200:295]
    model = one_shop([times[row] for row in order], y[order])
    assert history_of(model, "a") == (times, y.tolist())


@pytest.mark.parametrize("stamp", ["9999-12-31", "2999-01-01", "1900-01-01", "0001-01-01"])
def test_a_placeholder_date_harms_no_series(stamp):
    times, y = sales(110)
    model, clean = one_shop(times[:100], y[:100]), one_shop(times[:100], y[:100])
    model.learn_many(rows_at([stamp, stamp], shop="b"), [5, 6])
    assert [row for row in model.forecast(7) if row["shop"] == "a"] == clean.forecast(7)
    model.learn_many([{"t": t, "shop": s} for t in times[100:] for s in "ab"], y[100:].repeat(2))
    assert next_time(model, "b") == times[-1] + DAY
    assert values_of(model, "b") == y[100:].tolist()


def test_a_series_that_stays_in_the_future_does_not_stop_the_others_learning():
    (times, y), model = sales(120), chain()
    for day, time in enumerate(times):
        dates = (time + 365 * DAY * (day >= 20), time, time)[day >= 23 :]
        rows = [{"t": t, "shop": shop} for t, shop in zip(dates[::-1], "abc", strict=False)]
        model.learn_many(rows, np.full(len(rows), y[day]))
    panel = model._model._panel()
    assert panel.shared.head[0].timeline.steps >= 115


@pytest.mark.parametrize("gap", [MINUTE, HOUR, 7 * DAY])
@pytest.mark.parametrize("shops", [1, 3])
def test_a_newcomer_with_its_own_step_does_not_overturn_the_others(gap, shops):
    (times, y), model = sales(200), chain()
    model.learn_many([{"t": t, "shop": s} for t in times for s in "abc"[:shops]], y.repeat(shops))
    count = 150 if shops == 1 else 1000
    model.learn_many(rows_at(every(gap, count, times[-1] + HOUR), shop="test"), np.ones(count))
    assert step_of(model) == "P1D"
    assert values_of(model, "a") == y.tolist()


def test_a_weekly_series_does_not_overturn_ones_that_sell_on_few_days():
    rng, model = np.random.default_rng(0), chain()
    for shop in "abc":
        times = [time for time in every(DAY, 400) if rng.random() < 0.3]
        model.learn_many(rows_at(times, shop=shop), np.ones(len(times)))
    model.learn_many(rows_at(every(7 * DAY, 150), shop="weekly"), np.ones(150))
    assert step_of(model) == "P1D"


def test_a_trial_that_came_first_gives_way_to_the_real_series():
    (times, y), model = sales(100), one_shop(every(MINUTE, 40), np.ones(40))
    model.learn_many([{"t": t, "shop": s} for t in times for s in "bcd"], y.repeat(3))
    assert step_of(model) == "P1D"
    assert history_of(model, "b") == (times, y.tolist())


def test_a_burst_within_one_step_does_not_overturn_its_own_series():
    times, y = sales(100)
    assert step_of(one_shop([*times, *every(MINUTE, 300, times[-1])], np.r_[y, y, y, y])) == "P1D"


def test_the_step_follows_most_series_and_says_what_that_cost():
    (times, y), model = sales(100), chain()
    times += every(HOUR, 200, times[-1] + HOUR)
    model.learn_many(
        [{"t": t, "shop": s} for t in times for s in "ab"], np.resize(y, 300).repeat(2)
    )
    change = model._model._panel().step_change
    assert (step_of(model), change.earlier) == ("PT1H", "P1D")
    assert 0 < change.values_lost < 2 * 100
    assert next_time(model) == times[-1] + HOUR


def test_a_first_guess_at_the_step_costs_no_label():
    times = [MONDAY, MONDAY + 14 * DAY, MONDAY + 21 * DAY, *every(DAY, 20, MONDAY + 22 * DAY)]
    model = one_shop(times, np.arange(100.0, 123.0))
    assert history_of(model, "a") == (times, list(range(100, 123)))
    assert model._model._panel().step_change is None


@pytest.mark.parametrize(("own", "other"), [(1, 0), (0, 1), (-1, 0), (-5, -6), (5.5, 5)])
@pytest.mark.parametrize("month", [1, 6, 11])
def test_an_instant_has_one_step_however_it_is_written(own, other, month):
    instants = every(HOUR, 900, datetime(2025, month, 5, tzinfo=UTC))
    written = [time.astimezone(timezone(own * HOUR)) for time in instants]
    mixed = [
        t.astimezone(timezone(other * HOUR)) if n > 700 and n % 3 else t
        for n, t in enumerate(written)
    ]
    y = sales(900)[1]
    model, plain = one_shop(mixed[:-5], y[:-5]), one_shop(written[:-5], y[:-5])
    assert model.forecast(5) == plain.forecast(5)
    said = model.predict_many(rows_at(mixed[-5:], shop="a"))
    assert said.tolist() == ahead(plain, 5)["prediction"]


@pytest.mark.parametrize(("months", "years"), [((12, 1), 4), ((6, 7, 8), 2), (range(3, 11), 3)])
def test_a_business_that_opens_for_a_season_is_next_expected_when_it_opens(months, years):
    start = datetime(2019, months[0], 1)
    days = [day for day in every(DAY, 366 * (years + 1), start) if day.month in months]
    past = [day for day in days if day < start.replace(year=2019 + years)]
    model = one_shop(past, sales(len(past))[1])
    wanted = [day.date().isoformat() for day in days[len(past) : len(past) + 60]]
    assert ahead(model, 60)["t"] == wanted


@pytest.mark.parametrize("seed", range(3))
def test_the_next_season_is_expected_to_be_like_the_last_ones(seed):
    days = [day for day in every(DAY, 1461, datetime(2019, 5, 1)) if day.month in (5, 6, 7)]
    hump = 50 + 300 * np.sin(np.linspace(0, np.pi, 92)) ** 2
    y = np.tile(hump, 4) + 30 * weekly(days) + np.random.default_rng(seed).normal(0, 8, 368)
    said = ahead(one_shop(days[:-92], y[:-92]), 92)["prediction"]
    assert rmse(said - y[-92:]) < rmse(y[-184:-92] - y[-92:])


def test_one_long_gap_is_no_season():
    times = [*every(DAY, 100), *every(DAY, 295, MONDAY + 170 * DAY)]
    assert next_time(one_shop(times, sales(395)[1])) == times[-1] + DAY
