"""Totals over series, and running sums over steps."""

import numpy as np
import pandas as pd
import pytest

from chaintree import InvalidInput, NotFound, Regressor
from chaintree.learn.forecast_query import ForecastQuery
from chaintree.learn.series.intervals import sums
from tests.support.series import DAY, ahead, every, taught, weekly

STORES, ITEMS, DAYS, STEPS = 4, 3, 1100, 7
COUNT = STORES * ITEMS
TIMES = every(DAY, DAYS)
ROWS = pd.DataFrame(
    [(time, store, item) for time in TIMES for store in range(STORES) for item in range(ITEMS)],
    columns=["t", "store", "item"],
)


def labels(kind):
    """[day, series]."""
    rng = np.random.default_rng(1)
    size, week = rng.uniform(80, 240, COUNT), 1 + 0.3 * weekly(TIMES)[:, None]
    own, stores = rng.normal(size=(DAYS, COUNT)), rng.normal(size=(DAYS, STORES))
    return {
        "independent": size * (week + 0.05 * own),
        "shared": size * (week + 0.02 * own + 0.05 * stores[:, :1]),
        "shared in a store": size * (week + 0.02 * own + 0.05 * stores.repeat(ITEMS, axis=1)),
        "some random walks": size * (5 + 0.03 * np.where(np.arange(COUNT) % 2, own.cumsum(0), own)),
        "slow sellers": rng.poisson(np.geomspace(0.1, 2, COUNT), own.shape).astype(float),
    }[kind]


def chain(y, days, **spec):
    model = Regressor(time="t", series=["store", "item"], **spec)
    model.learn_many(ROWS[: days * COUNT], y[:days].ravel())
    return model


@pytest.fixture(scope="module")
def model():
    return chain(labels("shared in a store"), 100)


def numbers(model, field="prediction", steps=STEPS, **options):
    return np.reshape(ahead(model, steps, **options)[field], (-1, steps))


@pytest.mark.parametrize(
    "kind", ["independent", "shared", "shared in a store", "some random walks", "slow sellers"]
)
def test_the_intervals_of_sums_cover(kind):
    y, hits = labels(kind), {}
    model = chain(y, 150)
    for day in range(150, DAYS - STEPS, 8):
        parts = y[day : day + STEPS].T
        stores = parts.reshape(STORES, ITEMS, STEPS).sum(axis=1)
        for name, truth, options in (
            ("lead times", parts.cumsum(axis=1), {"cumulative": True}),
            ("stores' lead times", stores.cumsum(axis=1), {"by": ["store"], "cumulative": True}),
            ("total", parts.sum(axis=0), {"by": []}),
        ):
            said, truth = ahead(model, STEPS, coverage=0.8, **options), truth.ravel()
            is_held = (said["prediction_low"] <= truth) & (truth <= said["prediction_high"])
            hits.setdefault(name, []).append(is_held)
        model.learn_many(ROWS[day * COUNT : (day + 8) * COUNT], y[day : day + 8].ravel())
    own = np.reshape(hits.pop("lead times"), (-1, 2, STEPS))
    hits |= {"even series' lead times": own[:, 0], "odd series' lead times": own[:, 1]}
    coverage = {name: float(np.mean(found)) for name, found in hits.items()}
    assert coverage == pytest.approx(dict.fromkeys(hits, 0.8), abs=0.08)


def test_predictions_add_up(model):
    parts = numbers(model).reshape(STORES, ITEMS, STEPS)
    assert numbers(model, by=[]) == pytest.approx(parts.sum(axis=(0, 1))[None], rel=1e-14)
    assert numbers(model, by=["item"]) == pytest.approx(parts.sum(axis=0), rel=1e-14)
    running = numbers(model, by=["store"], cumulative=True)
    assert running == pytest.approx(parts.sum(axis=1).cumsum(axis=1), rel=1e-14)
    assert list(model.forecast(1, by=["item"])[0]) == ["item", "t", "prediction"]


def test_a_total_may_be_of_named_series_or_of_part_of_a_key(model):
    asked = {"by": ["store"], "coverage": 0.8}
    assert model.forecast(3, series={"store": 2}, **asked) == model.forecast(3, **asked)[6:9]
    two = [(0, 1), (3, 2)]
    assert numbers(model, series=two, by=[])[0] == pytest.approx(numbers(model, series=two).sum(0))
    with pytest.raises(NotFound):
        model.forecast(3, series={"store": 9}, **asked)
    with pytest.raises(InvalidInput, match="by: shop names no series; those that do: store, item"):
        model.forecast(3, by=["shop"])


def test_a_sum_of_one_forecast_is_that_forecast(model):
    asked = {"coverage": 0.8, "quantiles": [0.05, 0.7]}
    plain = model.forecast(4, **asked)
    assert model.forecast(4, by=["store", "item"], **asked) == plain
    assert model.forecast(4, cumulative=True, **asked)[::4] == plain[::4]


def test_quantiles_of_sums_neither_cross_nor_fall_nor_go_below_zero():
    model, levels = chain(labels("slow sellers"), 120), [0.001, 0.1, 0.5, 0.9, 0.999]
    for by in (None, ["item"]):
        found = np.array(
            [
                numbers(model, f"prediction_q{level}", 40, by=by, cumulative=True, quantiles=levels)
                for level in levels
            ]
        )
        assert min(found.min(), np.diff(found, axis=0).min(), np.diff(found, axis=2).min()) >= 0


def test_under_the_pinball_loss_a_sum_is_predicted_by_its_own_quantile():
    model = chain(labels("independent"), 100, loss="pinball", quantile=0.9)
    total = ahead(model, 3, by=[], quantiles=[0.9])
    assert total["prediction"] == total["prediction_q0.9"]
    assert (total["prediction"] < numbers(model, steps=3).sum(axis=0)).all()


def test_a_closed_series_adds_nothing_and_one_that_is_behind_is_brought_level():
    model, times = Regressor(time="t", series=["shop"]), every(DAY, 70)
    rows = [{"t": time, "shop": "office"} for time in times if time.weekday() < 5]
    rows += [{"t": time, "shop": "mall"} for time in times]
    rows += [{"t": time, "shop": "slow to report"} for time in times[:-2]]
    rows.sort(key=lambda row: row["t"])
    model.learn_many(rows, [{"o": 100, "m": 10, "s": 1}[row["shop"][0]] for row in rows])
    total = ahead(model, 8, by=[])
    assert total["t"] == [time.date().isoformat() for time in every(DAY, 78)[70:]]
    assert total["prediction"] == pytest.approx([111] * 5 + [11] * 2 + [111])


def test_any_slicing_gives_the_same_answer(model):
    query = ForecastQuery(steps=5, by=["store"], cumulative=True, coverage=0.8, history=4)
    job = model._model.forecast_job(query)
    job.select()
    for count, work in job.stages():
        for place in range(count):
            work(slice(place, place + 1))
    assert job.answer() == model._model.forecast_job(query).run()
    past = labels("shared in a store")[96:100, :ITEMS].sum(axis=1)
    assert job.answer().forecasts[0]["history"]["values"] == pytest.approx(past.tolist())


def test_batches_and_restarts_change_no_sum(tmp_path):
    y, model = labels("shared"), Regressor(time="t", series=["store", "item"])
    for number, x in enumerate(ROWS[: 70 * COUNT].to_dict("records")):
        model.learn_one(x, y.flat[number])
        if number == 500:
            model.save(tmp_path / "model")
            model = Regressor.load(tmp_path / "model")
    asked = {"by": ["item"], "cumulative": True, "coverage": 0.8}
    assert model.forecast(9, **asked) == chain(y, 70).forecast(9, **asked)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_sums_scale_with_the_labels(size):
    y, asked = labels("independent")[:90, 0], {"cumulative": True, "quantiles": [0.9]}
    usual, scaled = (
        ahead(taught(TIMES[:90], each, max_nodes=10**5), 7, **asked) for each in (y, size * y)
    )
    assert np.divide(scaled["prediction_q0.9"], size) == pytest.approx(
        usual["prediction_q0.9"], rel=0.02
    )


@pytest.mark.parametrize("mean", [0.0, 0.3, 50.0])
def test_a_score_leads_back_to_its_value(mean):
    for y in (0.0, 0.2, 4.0, 70.0):
        score = sums.score_of(y, mean, 1.5, False)
        assert sums.value_of(score, mean, 1.5, False) == pytest.approx(y, abs=1e-9)
