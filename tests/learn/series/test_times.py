"""Steps, calendars and clocks, as the times of a forecast show them."""

from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter as known_easter

from chaintree import InvalidInput, Regressor
from chaintree.learn.series.time import gregorian
from tests.support.series import (
    DAY,
    HOUR,
    MONDAY,
    ahead,
    daily,
    every,
    rmse,
    rows_at,
    step_of,
    taught,
)

SEEDS = range(4)


def times_after(times, steps, **spec):
    y = 100 + np.random.default_rng(0).normal(size=len(times))
    return [datetime.fromisoformat(text) for text in ahead(taught(times, y, **spec), steps)["t"]]


def test_the_calendar_agrees_with_pythons():
    epoch = date(1970, 1, 1)
    for days in [*range(-719_162, 2_932_896, 9973), *range(19_700, 19_800)]:
        day = epoch + timedelta(days)
        month = 12 * day.year + day.month - 1
        assert gregorian.month_and_day(days) == (month, day.day)
        assert gregorian.first_day(month) == days - day.day + 1
    for year in range(1900, 2200):
        assert epoch + timedelta(gregorian.easter(year)) == known_easter(year)


@pytest.mark.parametrize(
    ("frequency", "step", "seasons"),
    [
        ("s", "PT1S", [60, 3600]),
        ("15min", "PT15M", [96, 672]),
        ("h", "PT1H", [24, 168]),
        ("5h", "PT5H", []),
        ("D", "P1D", [7, 364]),
        ("B", "P1D", [7, 364]),
        ("W-FRI", "P1W", [52]),
        ("28D", "P4W", [13]),
        ("30D", "P30D", [12]),
        ("MS", "P1M", [12]),
        ("ME", "P1M", [12]),
        ("QS", "P3M", [4]),
        ("QE", "P3M", [4]),
        ("YS", "P1Y", []),
        ("YE", "P1Y", []),
    ],
)
def test_the_step_is_found_and_carried_on(frequency, step, seasons):
    times = pd.date_range("2019-02-01", periods=70, freq=frequency).to_pydatetime().tolist()
    assert times_after(times[:40], 30) == times[40:]
    about = taught(times, np.arange(70.0)).metrics()["series"]
    assert (about["step"], about["seasons"]) == (step, seasons)


@pytest.mark.parametrize("day", [15, 28, 30])
def test_a_monthly_series_keeps_its_day_through_february(day):
    months = pd.period_range("2022-01", periods=30, freq="M")
    times = [datetime(month.year, month.month, min(day, month.days_in_month)) for month in months]
    assert times_after(times[:14], 16) == times[14:]


def test_last_business_days_are_monthly():
    times = pd.date_range("2019-01-01", periods=50, freq="BME").to_pydatetime().tolist()
    found = times_after(times[:44], 6)
    assert [(t.year, t.month) for t in found] == [(t.year, t.month) for t in times[44:]]


@pytest.mark.parametrize(
    "first", [[0, 168, 336], [0, 24, 48, 72], [0, 0.25], list(range(0, 960, 24))]
)
def test_first_rows_that_suggest_the_wrong_step_do_no_lasting_harm(first):
    hours = [*first, *range(int(first[-1]) + 1, int(first[-1]) + 524)]
    times = [MONDAY + hour * HOUR for hour in hours]
    y = 50 + 10 * daily(times) + np.random.default_rng(0).normal(0, 0.5, len(times))
    model = taught(times[:-24], y[:-24])
    assert step_of(model) == "PT1H"
    assert rmse(ahead(model, 24)["prediction"] - y[-24:]) < 1.0


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("jitter", [(-300, 300), (0, 40)])
def test_jittered_times_fall_on_their_steps(seed, jitter):
    rng, times = np.random.default_rng(seed), every(HOUR, 424)
    y = 50 + 10 * daily(times) + rng.normal(0, 0.5, 424)
    jittered = [time + timedelta(seconds=rng.uniform(*jitter)) for time in times[:400]]
    forecast = ahead(taught(jittered, y[:400]), 24)
    assert forecast["t"] == [time.isoformat() for time in times[400:]]
    assert rmse(forecast["prediction"] - y[400:]) < 1.0


def test_office_hours_are_kept_to():
    times = [t for t in every(HOUR, 24 * 35) if t.weekday() < 5 and 9 <= t.hour < 17]
    assert times_after(times[:-45], 45) == times[-45:]


@pytest.mark.parametrize("seed", SEEDS)
def test_gaps_that_come_by_chance_close_no_hour(seed):
    times, kept = every(HOUR, 800), np.random.default_rng(seed).random(799) > 0.2
    seen = [time for time, is_kept in zip(times, [*kept, True], strict=True) if is_kept]
    assert times_after(seen, 48) == every(HOUR, 48, times[-1] + HOUR)


def test_holidays_on_one_weekday_do_not_close_it():
    days = pd.bdate_range("2024-01-01", "2025-01-17").drop(["2024-12-25", "2025-01-01"])
    times = days.to_pydatetime().tolist()
    assert times_after(times[:-11], 11) == times[-11:]


@pytest.mark.parametrize(
    "start", [datetime(2024, 3, 3, tzinfo=UTC), datetime(2024, 9, 29, tzinfo=UTC)]
)
@pytest.mark.parametrize("has_offsets", [True, False])
def test_habits_follow_the_local_clock_across_daylight_saving(start, has_offsets):
    local = [time.astimezone(ZoneInfo("Europe/Berlin")) for time in every(HOUR, 24 * 31, start)]
    times = [(time if has_offsets else time.replace(tzinfo=None)).isoformat() for time in local]
    y = 50 + 30 * np.array([time.hour == 8 for time in local])
    y = y + np.random.default_rng(0).normal(0, 1, len(y))
    model = Regressor(time="t")
    errors = model.learn_many(rows_at(times[:-24]), y[:-24]) - y[:-24]
    forecast = ahead(model, 24)
    assert forecast["t"] == times[-24:]
    assert max(rmse(errors[-60:]), rmse(forecast["prediction"] - y[-24:])) < 2


def test_the_repeated_hour_is_followed_by_the_next():
    start = datetime(2024, 10, 1, tzinfo=UTC)
    instants = every(HOUR / 4, 26 * 96 + 6, start)  # until 01:15 UTC on the 27th
    times = [time.astimezone(ZoneInfo("Europe/Berlin")).isoformat() for time in instants]
    assert times_after(times, 2) == every(HOUR / 4, 2, instants[-1] + HOUR / 4)


def test_one_instant_is_one_step_in_whichever_zone_it_is_written():
    instants = every(HOUR, 300, MONDAY.replace(tzinfo=UTC))
    zones = [UTC, timezone(5.5 * HOUR), timezone(-8 * HOUR)]
    mixed = [time.astimezone(zones[n % 3]) for n, time in enumerate(instants)]
    y = 50 + 10 * daily(instants)
    assert taught(mixed, y).forecast(5) == taught(instants, y).forecast(5)


def test_each_series_keeps_its_own_weekday_and_its_own_end():
    model = Regressor(time="t", series=["shop"])
    for shop, start, weeks in (("a", MONDAY, 30), ("b", MONDAY + 4 * DAY, 20)):
        model.learn_many(rows_at(every(7 * DAY, weeks, start), shop=shop), np.arange(weeks))
    assert ahead(model, 1)["t"] == ["2024-07-29", "2024-05-24"]


@pytest.mark.parametrize("year", [1900, 2023, 2025, 9999])
@pytest.mark.parametrize(("at", "count"), [(0, 1), (1, 1), (150, 1), (199, 1), (150, 3)])
def test_a_slipped_year_moves_no_clock(year, at, count):
    times = every(DAY, 207, datetime(2024, 3, 4))
    y = 100 + 20 * (np.arange(207) % 7) + np.random.default_rng(0).normal(0, 1, 207)
    given = times[:200]
    given[at : at + count] = [time.replace(year=year) for time in given[at : at + count]]
    forecast = ahead(taught(given, y[:200]), 7)
    first = 199 if at == 199 else 200
    assert forecast["t"] == [time.date().isoformat() for time in times[first : first + 7]]
    assert rmse(forecast["prediction"] - y[first : first + 7]) < 3


@pytest.mark.parametrize("gap", [20, 100, 1000, 5000])
def test_a_series_that_resumes_after_a_gap_is_followed(gap):
    times = every(DAY, 150) + every(DAY, 57, MONDAY + (150 + gap) * DAY)
    y = np.r_[np.full(150, 100.0), np.full(57, 130.0)] + np.random.default_rng(0).normal(0, 3, 207)
    forecast = ahead(taught(times[:200], y[:200]), 7)
    assert forecast["t"][0] == times[200].date().isoformat()
    assert rmse(forecast["prediction"] - y[200:]) < 6


def test_a_declared_step_and_seasons_are_used():
    times = every(DAY, 310)
    y = 50 + 10 * (np.arange(310) % 10 == 0) + np.random.default_rng(0).normal(0, 0.5, 310)
    model = taught(times[:300], y[:300], step="P1D", seasons=[10])
    assert rmse(ahead(model, 10)["prediction"] - y[300:]) < 1


def test_a_forecast_past_the_calendars_end_is_refused():
    model = taught([datetime(year, 1, 1) for year in range(2000, 2010)], np.arange(10.0))
    with pytest.raises(InvalidInput, match="year 9999"):
        model.forecast(9000)


def test_numbers_are_years_if_the_first_looks_like_one():
    assert ahead(taught(range(1990, 2020), np.arange(30.0)), 2)["t"] == ["2020-01-01", "2021-01-01"]
    assert step_of(taught(range(1, 3000), np.arange(2999.0))) == "PT1S"
