"""A new series starts from its siblings, and its own rows soon take over."""

import copy
from datetime import datetime

import numpy as np
import pytest

from chaintree import Regressor
from tests.support.series import DAY, HOUR, ahead, chain, daily, every, rmse, rows_at, sales, weekly


@pytest.fixture(scope="module")
def grown():
    model = chain()
    y = np.transpose([sales(70, shop, 80 + 20 * shop)[1] for shop in range(10)])
    model.learn_many([{"t": t, "shop": s} for t in every(DAY, 70) for s in range(10)], y.ravel())
    return model


def with_newcomer(grown, y):
    """The others go on too."""
    model, times = copy.deepcopy(grown), every(DAY, 70 + len(y))[70:]
    others = np.transpose([sales(70 + len(y), s, 80 + 20 * s)[1][70:] for s in range(10)])
    rows = [{"t": t, "shop": s} for t in times for s in [*range(10), "new"]]
    model.learn_many(rows, np.c_[others, y].ravel())
    return model


@pytest.mark.parametrize("days", [1, 2, 5])
@pytest.mark.parametrize("level", [3.0, 5000.0])
def test_a_new_shop_has_its_own_size_and_the_others_week(grown, days, level):
    y = sales(days + 7, 99, level)[1]
    said = ahead(with_newcomer(grown, y[:days]), 7, series=["new"])["prediction"]
    assert rmse(said - y[days:]) < 0.07 * level  # the week's own deviation is 14 %


def test_a_week_of_its_own_soon_takes_over(grown):
    y = 100 * (1 - 0.5 * weekly(every(DAY, 21))) + np.random.default_rng(0).normal(0, 3, 21)
    said = ahead(with_newcomer(grown, y[:14]), 7, series=["new"])["prediction"]
    assert rmse(said - y[14:]) < 9  # the siblings' week would give 36


def test_a_shop_with_no_row_has_the_others_size_and_week(grown):
    times = every(DAY, 77)[70:]
    said = grown.predict_many(rows_at(times, shop="new"))
    assert said / (1 + 0.3 * weekly(times)) == pytest.approx(np.full(7, 170), rel=0.2)
    assert np.corrcoef(said, weekly(times))[0, 1] > 0.98


def test_a_new_meter_has_the_others_day():
    times, model, rng = every(HOUR, 420), chain(), np.random.default_rng(0)
    y = (1 + 0.5 * daily(times))[:, None] * rng.normal(1, 0.03, (420, 5)) * [10, 20, 30, 40, 500]
    rows, meters = np.nonzero((np.arange(5) < 4) | (np.arange(396)[:, None] >= 392))
    model.learn_many(
        [{"t": times[r], "shop": int(m)} for r, m in zip(rows, meters, strict=True)],
        y[rows, meters],
    )
    assert rmse(ahead(model, 24, series=[4])["prediction"] - y[396:, 4]) < 40


@pytest.mark.parametrize("has_regions", [False, True])
def test_a_new_item_is_sized_by_its_store_and_by_itself_elsewhere(has_regions):
    stores, items, rng = (
        np.geomspace(1, 5000, 12),
        np.geomspace(0.2, 5, 15),
        np.random.default_rng(0),
    )
    new = [(0, 14), (11, 0), (5, 7)]
    model = Regressor(time="t", series=["region"] * has_regions + ["store", "item"])

    def row(time, store, item):
        return {"t": time, "store": store, "item": item} | (
            {"region": store % 3} if has_regions else {}
        )

    pairs = [(s, i) for s in range(12) for i in range(15) if (s, i) not in new]
    y = np.array([stores[s] * items[i] for s, i in pairs]) * rng.normal(1, 0.1, (10, len(pairs)))
    model.learn_many([row(t, *pair) for t in every(DAY, 10) for pair in pairs], y.ravel())
    said = model.predict_many([row(datetime(2024, 1, 11), *pair) for pair in new])
    assert said == pytest.approx([stores[s] * items[i] for s, i in new], rel=0.2)
    unheard_of = model.predict_one(row(datetime(2024, 1, 11), 11, 99))
    assert unheard_of == pytest.approx(stores[11], rel=0.7)


@pytest.mark.parametrize("at", [0, 25, 29])
def test_a_barcode_does_not_set_a_newcomers_size(at):
    (times, y), model = sales(30), chain()
    y[at] = 4e12
    model.learn_many(rows_at(times, shop="old"), y)
    assert model.predict_one({"t": times[-1] + DAY, "shop": "new"}) == pytest.approx(100, rel=0.2)


def test_no_label_of_a_step_helps_a_newcomers_prediction_of_it(grown):
    rows = [{"t": every(DAY, 71)[-1], "shop": s} for s in [*range(10), "new"]]
    said = [copy.deepcopy(grown).learn_many(rows, np.full(11, y))[-1] for y in (1.0, 300.0, 1e9)]
    assert said == [grown.predict_one(rows[-1])] * 3
