"""Declared holidays get effects of their own, and leave the ordinary days alone."""

import copy
import json
import os
import subprocess
import sys
from datetime import date, datetime
from itertools import pairwise

import holidays
import numpy as np
import pytest

from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.series.time import places
from chaintree.learn.spec import Spec
from tests.support.regressors import state_of
from tests.support.series import DAY, HOUR, ahead, chain, daily, every, rmse, taught, weekly

FRANCE = holidays.country_holidays("FR", years=range(2021, 2027))
START = datetime(2022, 1, 10)
SPEC = {"holidays": ["FR"], "max_nodes": 2000}


def usual(times):
    return 200 * (1 + 0.3 * weekly(times))


def factors(times):
    """A holiday halves trade, and Christmas ends it. Its eve adds a fifth, a bridge loses one."""

    def factor(day):
        if day in FRANCE:
            return 0.0 if (day.month, day.day) == (12, 25) else 0.5
        if (day.weekday(), True) in ((0, day + DAY in FRANCE), (4, day - DAY in FRANCE)):
            return 0.8
        return 1.2 if day + DAY in FRANCE else 1.0

    return np.array([factor(time.date()) for time in times])


def noisy(values, seed=0):
    return values * np.random.default_rng(seed).normal(1, 0.02, np.shape(values))


def shares_on(model, *days, **series):
    times = [datetime.fromisoformat(day) for day in days]
    return model.predict_many([{"t": time, **series} for time in times]) / usual(times)


@pytest.fixture(scope="module")
def three_years():
    times = every(DAY, 1070, START)  # to 14 December 2024
    return taught(times, noisy(usual(times) * factors(times)), **SPEC)


def test_a_holiday_never_seen_borrows_from_those_that_were():
    times = every(DAY, 180, START)
    model = taught(times, noisy(usual(times) * factors(times)), **SPEC)
    assert shares_on(model, "2022-07-14", "2022-07-21") == pytest.approx([0.5, 1], abs=0.1)


def test_each_holiday_its_eve_and_a_bridge_day_learn_their_own_effects(three_years):
    days = ("2024-12-25", "2025-01-01", "2024-12-31", "2025-05-02", "2024-12-18")
    ordinary = copy.deepcopy(three_years)
    times = every(DAY, 135, START + 1070 * DAY)
    ordinary.learn_many([{"t": time} for time in times], usual(times) * factors(times))
    found = [*shares_on(three_years, *days[:3]), *shares_on(ordinary, days[3])]
    assert found == pytest.approx([0.0, 0.5, 1.2, 0.8], abs=0.08)


def test_a_holiday_is_explained_and_raises_no_anomaly(three_years):
    said = ahead(three_years, 11, explain=True)
    assert said["effect_holidays"][:7] == pytest.approx([0] * 7, abs=1e-6)
    assert said["effect_holidays"][-1] == pytest.approx(-said["baseline"][-1], rel=0.1)
    assert not [each for each in three_years.anomalies() if each["time"][:10] in FRANCE]


def test_even_the_first_holiday_does_not_spoil_the_days_after_it():
    times = every(DAY, 99 + 14, START)  # Easter Monday is the 99th
    y = noisy(usual(times))
    y[98] *= 0.3
    said = ahead(taught(times[:99], y[:99], **SPEC), 11)["prediction"]
    assert said / usual(times[99:110]) == pytest.approx(1, abs=0.04)


def test_a_young_series_borrows_from_the_others_and_one_that_differs_learns_so():
    times, model = every(DAY, 300, START), chain(**SPEC)
    rows = [(n, shop) for n in range(300) for shop in range(7) if shop < 6 or n > 280]
    y = noisy(np.outer(usual(times) * factors(times), np.ones(7)))
    y[:, 0] = noisy(usual(times), 1)
    model.learn_many([{"t": times[n], "shop": shop} for n, shop in rows], [y[at] for at in rows])
    found = [shares_on(model, "2022-11-11", shop=shop)[0] for shop in (0, 1, 6)]
    assert found == pytest.approx([1.0, 0.5, 0.55], abs=0.12)


def test_on_an_hourly_grid_a_holiday_takes_the_shape_of_a_sunday():
    times = every(HOUR, 24 * 86, datetime(2022, 3, 14))  # to the day after Whit Monday
    is_off = np.array([time.weekday() >= 5 or time.date() in FRANCE for time in times])
    rush = np.array([time.hour in (7, 8, 17) for time in times])
    truth = 100 + 30 * daily(times) + np.where(is_off, -20, 80 * rush)
    said = ahead(taught(times[:-48], noisy(truth)[:-48], **SPEC), 48)["prediction"]
    assert rmse((said - truth[-48:])[:24]) < 8  # an ordinary Monday is 40 off
    assert rmse((said - truth[-48:])[24:]) < 4


@pytest.mark.parametrize("dated_by", [0, 6], ids=["start", "end"])
def test_on_a_weekly_grid_a_holidays_week_is_foreseen(dated_by):
    weeks = every(7 * DAY, 190, START)
    has_one = np.array([any(day.date() in FRANCE for day in every(DAY, 7, w)) for w in weeks])
    y, dates = noisy(1000 * (1 - 0.2 * has_one)), [{"t": week + dated_by * DAY} for week in weeks]
    errors = [
        rmse((taught([], [], **spec).learn_many(dates, y) - y)[110:])
        for spec in (SPEC, {"max_nodes": 2000})
    ]
    assert errors[0] < 0.7 * errors[1]


def test_holidays_that_do_not_matter_cost_under_a_hundredth():
    times, errors = every(DAY, 600, START), []
    for seed in range(3):
        walk = np.exp(np.random.default_rng(seed).normal(0, 0.01, 600).cumsum())
        y = noisy(usual(times) * walk, seed + 10)
        both = [taught([], [], **spec) for spec in (SPEC, {"max_nodes": 2000})]
        errors.append([rmse((m.learn_many([{"t": t} for t in times], y) - y)[30:]) for m in both])
    declared, plain = np.mean(errors, axis=0)
    assert declared < 1.01 * plain


@pytest.mark.parametrize("step", [DAY, 6 * HOUR, 7 * DAY])
def test_batches_single_rows_and_a_save_give_the_same_bits(step):
    times = every(step, 110, datetime(2022, 4, 12))
    X = [
        {"t": time, "shop": shop, "x": float(n % 5)}
        for n, time in enumerate(times)
        for shop in "abc"
    ]
    y = noisy(np.repeat(usual(times) * factors(times), 3))
    X[200:230:7] = [x | {"shop": f"stray {n}"} for n, x in enumerate(X[200:230:7])]
    X[58], X[100] = X[57], X[20]
    spec = SPEC | {"max_series": 5, "features": {"x": {"known_ahead": False}}}
    whole, parts, single = chain(**spec), chain(**spec), chain(**spec)
    said, found = whole.learn_many(X, y).tolist(), []
    for start, end in pairwise([0, 2, 58, 59, 215, len(X)]):
        found += parts.learn_many(X[start:end], y[start:end]).tolist()
        parts = copy.deepcopy(parts)
    assert found == said
    for x, label, expected in zip(X, y, said, strict=True):
        assert (single.predict_one(x), single.learn_one(x, label)) == (expected, expected)
    assert state_of(whole) == state_of(parts) == state_of(single)


def test_no_label_of_a_holiday_changes_another_series_prediction_of_it():
    times = every(DAY, 137, START)  # to Ascension Day
    X = [{"t": time, "shop": shop} for time in times for shop in "abc"]
    y = noisy(np.repeat(usual(times) * factors(times), 3))
    other = np.r_[y[:-3], 2 * y[-3:]]
    assert chain(**SPEC).learn_many(X, y).tolist() == chain(**SPEC).learn_many(X, other).tolist()


def journal_of(spec, rows, labels):
    """What a worker that accepts these rows writes, and its model."""
    model, journal = Model(spec), []
    for x, y in zip(rows, labels, strict=True):
        facts = model.facts_for([x])
        journal.append((facts, Entry(x, float(y), 0.0)))
        replay(model, journal[-1:])
    return journal, model


def replay(model, journal):
    for facts, entry in journal:
        if facts:
            model.adopt_facts(facts)
        model.learn([entry])
    return model


@pytest.mark.parametrize("extra", [{}, {"step": "P1D", "aggregate": "sum"}])
def test_a_worker_with_other_packages_replays_and_forecasts_the_same(monkeypatch, extra):
    spec = Spec(time="t", timezone="Europe/Paris", **SPEC, **extra)
    times = every(DAY, 200, START)
    rows = [{"t": f"{time:%F}T22:30:00Z"} for time in times]
    journal, first = journal_of(spec, rows, noisy(usual(times) * factors(times)))
    future = [{"t": f"{time:%F}T22:30:00Z"} for time in every(DAY, 360, times[-1] + DAY)]
    wanted = first.predict(future).predictions
    assert sum(facts is not None for facts, _ in journal) <= 4

    monkeypatch.setattr(places, "holidays_in", lambda code, year: {19_100: "Another day"})
    monkeypatch.setattr(places, "offset_changes", lambda name, start, end: [(start, 0)])
    monkeypatch.setattr(places, "weekend_of", lambda code: [4])
    theirs = Model(spec).facts_for(rows)
    second = replay(Model(spec), journal)
    second.adopt_facts(theirs)  # too late
    assert second.snapshot().header == first.snapshot().header
    assert Model.restore(second.snapshot()).predict(future).predictions == wanted
    assert journal_of(spec, rows, np.ones(200))[1].snapshot().header != first.snapshot().header


def test_a_model_loads_and_learns_where_its_places_are_unknown():
    spec = Spec(time="t", timezone="Mars/Olympus", holidays=["ZZ"], max_nodes=2000)
    rows = [{"t": f"{time:%F}T00:00Z"} for time in every(DAY, 5)]
    assert Model.restore(journal_of(spec, rows, np.ones(5))[1].snapshot()).n == 5


def test_holidays_have_the_same_names_in_every_locale():
    code = (
        "import json; from chaintree.learn.series.time.places import holidays_in; "
        "print(json.dumps([list(holidays_in(code, 2025).values()) for code in ('ES', 'US')]))"
    )
    environment = os.environ | {"LANGUAGE": "th", "LC_ALL": "uk_UA.UTF-8"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    names = [list(places.holidays_in(code, 2025).values()) for code in ("ES", "US")]
    assert json.loads(done.stdout) == names
    assert (
        places.holidays_in("ES", 2025)[(date(2025, 4, 18) - date(1970, 1, 1)).days] == "Good Friday"
    )
