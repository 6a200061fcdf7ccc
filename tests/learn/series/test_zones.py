"""A forecaster keeps a zone's clock, and its rows' days of the month."""

import copy
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from chaintree import InvalidInput, Regressor
from tests.support.regressors import state_of
from tests.support.series import DAY, HOUR, ahead, every, rows_at, taught

LIGHT = {"max_nodes": 2000}
CHANGES = [
    ("Europe/Lisbon", datetime(2024, 3, 31, 1, tzinfo=UTC)),
    ("America/Chicago", datetime(2024, 11, 3, 7, tzinfo=UTC)),
    ("Australia/Adelaide", datetime(2024, 4, 6, 16, 30, tzinfo=UTC)),
    ("America/Santiago", datetime(2024, 9, 8, 4, tzinfo=UTC)),  # which skips midnight
]


def around(name, change, step, before, after):
    return [(change + n * step).astimezone(ZoneInfo(name)) for n in range(-before, after)]


def spelled(times):
    return [time.isoformat() for time in times]


@pytest.mark.parametrize(("name", "change"), CHANGES)
@pytest.mark.parametrize("step", [HOUR, HOUR / 2])
@pytest.mark.parametrize("is_naive", [False, True])
def test_future_times_are_the_next_instants_from_any_step_around_a_change(
    name, change, step, is_naive
):
    times = around(name, change, step, 12, 16)
    sent = [time.replace(tzinfo=None) if is_naive else time.astimezone(UTC) for time in times]
    model = taught(sent[:8], np.ones(8), timezone=name, **LIGHT)
    for known in range(8, 17):
        assert ahead(model, 7)["t"] == spelled(times[known : known + 7])
        assert ahead(model, 1)["t"] == spelled(times[known : known + 1])
        model.learn_one({"t": sent[known]}, 1.0)
        model = copy.deepcopy(model) if known == 12 else model


def test_a_day_keeps_its_hour_and_gets_the_offset_that_will_hold():
    model = taught(every(DAY, 20, datetime(2024, 3, 10, 6)), np.ones(20), timezone="Europe/Oslo")
    assert ahead(model, 2)["t"] == ["2024-03-30T06:00:00+01:00", "2024-03-31T06:00:00+02:00"]
    assert ahead(model, 5000)["t"][-1] == "2037-12-06T06:00:00+01:00"


def test_a_midnight_that_does_not_exist_is_the_first_time_of_its_day():
    days = every(DAY, 9, datetime(2024, 8, 30))
    model = taught(days, np.ones(9), timezone="America/Santiago", **LIGHT)
    assert ahead(model, 2)["t"] == ["2024-09-08T01:00:00-03:00", "2024-09-09T00:00:00-03:00"]


def test_seasons_follow_the_local_clock_when_rows_are_in_utc():
    times = around(*CHANGES[0], HOUR, 24 * 14, 48)
    y = np.array([10.0 + 90 * (time.hour == 9) for time in times])
    sent = [time.astimezone(UTC) for time in times[: -48 - 5]]
    said = ahead(taught(sent, y[: len(sent)], timezone=CHANGES[0][0], **LIGHT), 53)
    assert said["prediction"] == pytest.approx(y[-53:], abs=8)


def test_every_spelling_of_an_instant_is_one_step():
    zone, times = ZoneInfo("Asia/Kathmandu"), every(HOUR, 60)
    local = [time.replace(tzinfo=zone) for time in times]
    spellings = (times, local, [time.astimezone(UTC) for time in local])
    mixed = [spellings[row % 3][row] for row in range(60)]
    y = np.arange(60.0) % 24
    unix = [time.timestamp() for time in local]
    said = [ahead(taught(each, y, timezone=zone.key), 5) for each in (times, mixed, unix)]
    assert said[0] == said[1] == said[2]
    assert said[0]["t"][0] == "2024-01-03T12:00:00+05:45"


def test_a_time_that_names_its_zone_sets_it_from_that_row_on():
    times = around(*CHANGES[1], HOUR, 40, 3)
    X = rows_at([*spelled(times[:20]), *times[20:38]])
    whole, single = Regressor(time="t"), Regressor(time="t")
    said = whole.learn_many(X, np.arange(38.0)).tolist()
    assert [single.learn_one(x, float(row)) for row, x in enumerate(X)] == said
    assert state_of(whole) == state_of(single)
    assert ahead(copy.deepcopy(whole), 5)["t"] == spelled(times[38:])


@pytest.mark.parametrize(
    ("spec", "near"),
    [
        ({"timezone": "Europe/Viena"}, "Europe/Vienna"),
        ({"timezone": "buenos aires"}, "Buenos_Aires"),
        ({"holidays": ["Portugal"]}, "PT"),
        ({"holidays": ["FR", "US-TEX"]}, "US-TX"),
    ],
)
def test_a_wrong_place_is_refused_with_near_ones(spec, near):
    with pytest.raises(InvalidInput, match=f"nearest are .*{near}"):
        Regressor(time="t", **spec)


def test_a_row_that_names_a_wrong_zone_is_refused():
    with pytest.raises(InvalidInput, match="Europe/Paris"):
        Regressor(time="t").learn_one({"t": "2025-01-01T00:00+01:00[Europe/Pariss]"}, 1.0)


def working(day, way):
    while day.weekday() >= 5:
        day += way * DAY
    return day


MONTHS = [date(2019 + number // 12, number % 12 + 1, 1) for number in range(40)]
DATES = {
    "1st and 15th": [month.replace(day=day) for month in MONTHS for day in (1, 15)],
    "5th and 20th": [month.replace(day=day) for month in MONTHS for day in (5, 20)],
    "15th and last": [day for month in MONTHS for day in (month - DAY, month.replace(day=15))],
    "paydays": [working(day, -1) for m in MONTHS for day in (m - DAY, m.replace(day=15))],
    "last business day": [working(month - DAY, -1) for month in MONTHS],
    "first business day": [working(month, 1) for month in MONTHS],
    "first Friday": [month + timedelta((4 - month.weekday()) % 7) for month in MONTHS],
    "fortnights": [MONTHS[0] + 14 * DAY * number for number in range(60)],
}


@pytest.mark.parametrize("days", DATES.values(), ids=DATES)
def test_future_dates_keep_to_the_rows_days_of_the_month(days):
    model = copy.deepcopy(taught(days[:-14], np.ones(len(days) - 14), **LIGHT))
    assert ahead(model, 14)["t"] == spelled(days[-14:])


@pytest.mark.parametrize("kind", [int, str])
def test_six_digits_are_a_month_or_with_a_step_of_a_week_a_week(kind):
    months = [kind(f"{month:%Y%m}") for month in MONTHS[:23]]
    model = copy.deepcopy(taught(months, np.ones(23), **LIGHT))
    model.learn_one({"t": kind(202012)}, 1.0)
    assert ahead(model, 2)["t"] == ["2021-01-01", "2021-02-01"]
    with pytest.raises(InvalidInput, match="cannot be read"):
        model.learn_one({"t": kind(202113)}, 1.0)
    weeks = taught([kind(202040 + week) for week in range(14)], np.ones(14), step="P1W", **LIGHT)
    assert ahead(weeks, 1)["t"] == ["2021-01-04"]
