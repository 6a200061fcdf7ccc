"""A model's status, from the summaries of real models."""

import itertools
import math
import random
import re
from datetime import date, timedelta

import pytest

from chaintree.cli.simulation.shops import shop_sales
from chaintree.learn.features.durations import DAY, HOUR, MINUTE
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.spec import Spec
from chaintree.service.status import status_of
from chaintree.store.summaries import DAMAGED, NEWER

ALARMS = {"silent", "worse_than_naive", "intervals_miss"}
MONDAY = 1_767_571_200.0


def taught(rows, model=None, **spec):
    model = model or Model(Spec(**spec))
    model.learn([Entry(x, float(y), MONDAY) for x, y in rows])
    return model


def status(model, now=MONDAY):
    return status_of(model.summary(), now)


def coverage_in(found):
    return int(re.search(r"held (?:only )?(\d+)%", found["reason"])[1]) / 100


def wave(chance, noise=0.1):
    while True:
        a = chance.random()
        yield {"a": a}, math.sin(6 * a) + chance.gauss(0, noise)


def random_walk(chance):
    steps = (chance.gauss(0, 1) for _ in itertools.count())
    return (({}, 1000 + y) for y in itertools.accumulate(steps))


def heavy_tails(chance):
    while True:
        yield {"a": chance.random()}, chance.gauss(0, 1) / math.sqrt(chance.gammavariate(1, 1))


def intermittent(chance):
    while True:
        yield {"a": chance.random()}, chance.randint(1, 9) if chance.random() < 0.05 else 0


def first(count, rows):
    return list(itertools.islice(rows, count))


def test_a_new_model_is_learning_and_then_good():
    model, rows = Model(Spec()), wave(random.Random(0))
    assert status(model)["state"] == "learning"
    assert status(taught(first(20, rows), model))["state"] == "learning"

    found = status(taught(first(400, rows), model))
    assert (found["state"], found["advice"]) == ("good", None)
    assert f"{1 - found['naive_ratio']:.0%} below" in found["reason"]
    assert coverage_in(found) == pytest.approx(found["coverage"], abs=0.0051)


def test_a_model_that_falls_behind_a_naive_rule_is_not_saved_by_its_good_past():
    chance = random.Random(0)
    model = taught(first(5000, wave(chance)), learner="chaining")
    # This learner does not look at the rows before, so it cannot follow a drift.
    taught([({"a": chance.random()}, math.sin(row / 30)) for row in range(200)], model)

    found = status(model)
    assert model.metrics()["regret"]["last_value"] < 0
    assert found["state"] == "worse_than_naive"
    assert "repeating the last value" in found["reason"]
    assert '"time"' in found["advice"]


def test_a_young_model_that_trails_a_naive_rule_is_neither_good_nor_an_alarm():
    found = status(taught([({"a": row % 2}, row) for row in range(120)], learner="chaining"))
    assert found["state"] == "learning"
    assert "times that of repeating the last value" in found["reason"]


def test_beating_another_series_last_value_does_not_make_a_model_good():
    found = status(taught([(row.x, row.y) for row in first(1000, shop_sales())]))
    assert (found["state"], found["naive_ratio"] < 0.5) == ("learning", True)
    assert '"series"' in found["advice"]


def test_intervals_that_lag_behind_the_noise_miss_and_then_recover():
    chance = random.Random(0)
    model = taught(first(1000, wave(chance, noise=0.01)))
    # Served now, and labelled only after the noise has grown.
    rows = first(100, wave(chance, noise=0.2))
    served = model.predict([x for x, _ in rows]).served
    model.learn([Entry(x, y, MONDAY, served=served(row)) for row, (x, y) in enumerate(rows)])

    found = status(model)
    assert found["state"] == "intervals_miss"
    assert coverage_in(found) == pytest.approx(found["coverage"], abs=0.0051)
    assert status(taught(first(600, wave(chance, noise=0.2)), model))["state"] == "good"


def states_along(stream, **spec):
    for seed in range(5):
        model, rows = Model(Spec(**spec)), stream(random.Random(seed))
        yield from (status(taught(first(50, rows), model))["state"] for _ in range(40))


@pytest.mark.parametrize("stream", [wave, heavy_tails])
@pytest.mark.parametrize("loss", [{}, {"loss": "pinball", "quantile": 0.9}], ids=["mean", "p90"])
def test_chance_raises_no_alarm(stream, loss):
    # With no feature and steady noise, this learner is as good as the usual value, and no better.
    def blind(chance):
        return (({}, y) for _, y in stream(chance))

    assert not ALARMS & set(states_along(blind, learner="chaining", **loss))


@pytest.mark.parametrize("stream", [wave, random_walk, heavy_tails, intermittent])
def test_the_default_model_is_good_on_steady_streams(stream):
    states = list(states_along(stream))
    assert sum(state in ALARMS for state in states) <= 0.01 * len(states)
    assert states.count("good") >= 0.85 * len(states)


def days_of_sales(chance, days, shops, factor=lambda day: 1):
    for day in days:
        when = str(date(2025, 1, 6) + timedelta(day))
        usual = (100 + 10 * (day % 7)) * factor(day)
        yield from (({"date": when, "shop": shop}, chance.gauss(usual, 5)) for shop in range(shops))


def test_one_odd_day_in_every_series_passes_but_weeks_of_them_do_not():
    chance, shops = random.Random(0), 200
    model = taught(days_of_sales(chance, range(5), shops), time="date", series=["shop"])
    assert status(model)["state"] == "learning"

    taught(days_of_sales(chance, range(5, 45), shops), model)
    taught(days_of_sales(chance, [45], shops, lambda _: 0.3), model)
    assert model.metrics()["recent"]["coverage"] < 0.2
    assert status(model)["state"] == "anomalous"
    taught(days_of_sales(chance, range(46, 48), shops), model)
    assert status(model)["state"] == "good"

    taught(days_of_sales(chance, range(48, 72), shops, lambda day: (-4) ** (day - 47)), model)
    assert status(model)["state"] in ("anomalous", "intervals_miss"), status(model)


def test_a_forecaster_is_not_silent_between_its_steps_however_fast_its_past_came():
    model = Model(Spec(time="date"))
    for row, (x, y) in enumerate(days_of_sales(random.Random(0), range(400), 1)):
        model.learn([Entry(x, y, MONDAY + 20 * row)])
    assert status(model, MONDAY + 3 * DAY)["state"] == "good"
    assert status(model, MONDAY + 6 * DAY)["state"] == "silent"


def at_random(chance):
    return itertools.accumulate(chance.expovariate(1 / HOUR) for _ in range(1500))


def office_hours(_):
    days = [day for day in range(60) if day % 7 < 5]
    return [day * DAY + 9 * HOUR + at * 30 * MINUTE for day in days for at in range(18)]


def a_file_then_monthly(_):
    return [*range(300), *(month * 31 * DAY for month in range(1, 12))]


@pytest.mark.parametrize(
    ("arrivals", "alarms", "noticed_after"),
    [
        (lambda _: range(0, 2 * HOUR, 10), 0, 20 * MINUTE),
        (at_random, 0, 2 * DAY),
        (lambda _: range(0, 40 * DAY, DAY), 0, 6 * DAY),
        (office_hours, 1, 15 * DAY),  # nothing foretells its first night
        (a_file_then_monthly, 0, 160 * DAY),
        (lambda _: [*range(30), *range(7 * DAY, 7 * DAY + 1200, 10)], 0, 20 * MINUTE),
        (lambda _: [*range(30), *range(3 * DAY, 3 * DAY + 8 * HOUR, HOUR)], 0, 6 * HOUR),
        (lambda _: [day * DAY + at for day in range(9) for at in range(5 + 9 * day)], 0, 6 * DAY),
    ],
    ids=[
        "busy",
        "at random",
        "daily",
        "office hours",
        "a file, then monthly",
        "a file, then live",
        "a file, then hourly",
        "a batch each day",
    ],
)
def test_silence_is_measured_by_the_stream_s_own_pauses(arrivals, alarms, noticed_after):
    model, states = Model(Spec(learner="chaining")), []
    for seconds in arrivals(random.Random(0)):
        states.append(status(model, MONDAY + seconds)["state"])
        model.learn([Entry({"a": 1}, 1.0, MONDAY + seconds)])
    assert states.count("silent") == alarms
    assert status(model, MONDAY + seconds + noticed_after)["state"] == "silent"


def test_a_forecaster_that_is_fed_live_after_its_history_is_silent_by_the_feed_s_pauses():
    model = Model(Spec(time="date"))
    for row, (x, y) in enumerate(days_of_sales(random.Random(0), range(400), 1)):
        last = MONDAY + (row >= 300) * (2 * DAY + 30 * row)
        model.learn([Entry(x, y, last)])
    model = Model.restore(model.snapshot())
    assert status(model, last + 10 * MINUTE)["state"] == "good"
    assert status(model, last + 20 * MINUTE)["state"] == "silent"


def test_a_checkpoint_that_failed_shows_with_its_cause():
    found = status_of(Model(Spec()).summary(), MONDAY, None, "Redis is out of memory")
    assert (found["state"], "Redis is out of memory" in found["reason"]) == ("unsaved", True)


def test_a_model_that_cannot_be_served_is_damaged_and_the_remedy_fits_the_cause():
    summary = Model(Spec()).summary()
    damaged, newer = (status_of(summary, MONDAY, problem) for problem in (DAMAGED, NEWER))
    assert damaged["state"] == newer["state"] == "damaged"
    assert ("Import" in damaged["advice"], "Upgrade" in newer["advice"]) == (True, True)
