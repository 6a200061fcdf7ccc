"""A series' memory follows what it holds, and is counted before it is taken."""

from datetime import timedelta

import numpy as np
import pytest

from tests.support.series import DAY, MONDAY, chain, every, history_of, one_shop, rows_at

MINUTE = timedelta(minutes=1)


def sizes(model):
    return list(map(len, model._model.snapshot_apart()[1]))


def noise(count):
    return np.random.default_rng(0).normal(20, 1, count)


def test_a_newcomer_costs_the_same_beside_a_long_series():
    old, fresh = one_shop(every(MINUTE, 3000), noise(3000), step="PT1M"), chain(step="PT1M")
    for model in (old, fresh):
        model.learn_one({"t": MONDAY + 3 * DAY, "shop": "new"}, 20)
    assert sizes(old)[1] == sizes(fresh)[0] < 8000
    assert sizes(old)[0] > 100 * sizes(old)[1]


@pytest.mark.parametrize("days", [1, 20, 400])
def test_a_stale_row_buys_no_rings(days):
    model = one_shop(every(MINUTE, 200), noise(200), step="PT1M")
    before = sizes(model)[0]
    model.learn_one({"t": MONDAY - days * DAY, "shop": "a"}, 20)
    assert sizes(model)[0] < before + 1000


def test_a_sparse_series_costs_little_and_keeps_its_labels():
    times, y = every(DAY, 20), noise(20)
    model = one_shop(times, y, step="PT1M")
    assert sizes(model)[0] < 60_000
    assert history_of(model, "a") == (times, y.tolist())
    assert model.predict_one({"shop": "a", "t": times[-1] + DAY}) == pytest.approx(20, abs=4)


def test_history_that_comes_after_the_feed_fills_the_rings_when_there_is_enough():
    times, y = every(MINUTE, 3100), noise(3100)
    order = np.r_[3000:3100, :3000]
    model = one_shop([times[row] for row in order], y[order], step="PT1M")
    assert history_of(model, "a") == (times, y.tolist())
    assert sizes(model) == pytest.approx(sizes(one_shop(times, y, step="PT1M")), rel=0.01)


def test_names_are_counted():
    short, long = chain(), chain()
    for model, name in ((short, ""), (long, "я" * 1000)):
        model.learn_many([{"t": MONDAY, "shop": f"{n}{name}"} for n in range(100)], np.ones(100))
    assert long._model.nbytes - short._model.nbytes >= 100 * 2000


@pytest.mark.parametrize(("step", "gap"), [("PT1M", MINUTE), ("PT1M", DAY), ("P1D", DAY)])
@pytest.mark.parametrize("count", [1, 70])
def test_growth_foretells_what_rows_add(step, gap, count):
    model = one_shop(every(gap, 10), noise(10), step=step)
    times = [time.isoformat() for time in every(gap, count, MONDAY + 10 * gap)]
    rows = [x for shop in ["a", *map(str, range(30))] for x in rows_at(times, shop=shop)]
    memory = model._model._panel()
    before, foretold = memory.memory.nbytes, model._model.growth(rows)
    model.learn_many(rows, noise(len(rows)))
    assert memory.memory.nbytes - before <= 1.05 * foretold
    assert gap == DAY or foretold < 1.5 * (memory.memory.nbytes - before)


def test_a_grown_series_does_not_grow():
    times = every(DAY, 1201)
    model = one_shop(times[:-1], noise(1200))
    assert model._model.growth(rows_at([times[-1].isoformat()], shop="a")) == 0
    assert sizes(model)[0] < 25_000
