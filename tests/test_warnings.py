"""The notices on predictions, as the library gives them."""

import copy
import warnings
from contextlib import contextmanager

import numpy as np
import pytest

from chaintree import ChaintreeWarning, Regressor
from chaintree.adapters import river, sklearn
from tests.support.shops import day

RIGHT = {"km": 3.0, "sky": "rain"}


@contextmanager
def heard():
    """Gives a list that ends up with the texts of the warnings."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    assert all(each.category is ChaintreeWarning and each.filename == __file__ for each in caught)
    texts += [str(each.message) for each in caught]


def kinds(texts):
    return [text.partition(":")[0] for text in texts]


def trips(count):
    rng = np.random.default_rng(0)
    rows = [{"km": km, "sky": "rain" if km % 1 < 0.3 else "sun"} for km in rng.uniform(1, 9, count)]
    rows = [x | ({"toll": 2.0} if n % 2 else {}) for n, x in enumerate(rows)]
    return rows, [4 * x["km"] for x in rows]


@pytest.fixture
def model():
    model = Regressor(features={"ticket": {"type": "ignore"}})
    model.learn_many(*trips(120))
    return model


@pytest.mark.parametrize(
    ("x", "kind", "words"),
    [
        (RIGHT | {"Toll ": 2}, "unknown_feature", "nearest feature to it is 'toll'"),
        ({"sky": "rain"}, "missing_feature", "'km'"),
        (RIGHT | {"km": "3 km"}, "missing_feature", "'km'"),
        (RIGHT | {"sky": None}, "missing_feature", "'sky'"),
        (RIGHT | {"km": 50}, "out_of_range", "'km' has been from 1."),
        (RIGHT | {"km": -40}, "out_of_range", "'km'"),
        (RIGHT | {"toll": 200}, "out_of_range", "'toll'"),
    ],
)
@pytest.mark.parametrize(
    "ask",
    [
        lambda model, x: model.predict_one(x),
        lambda model, x: model.predict_many([RIGHT, x]),
        lambda model, x: model.interval_one(x),
        lambda model, x: model.explain_one(x),
    ],
)
def test_a_slip_is_warned_of_once(model, ask, x, kind, words):
    with heard() as texts:
        ask(model, x)
        ask(model, x)
    assert kinds(texts) == [kind]
    assert words in texts[0]


@pytest.mark.parametrize(
    "x",
    [RIGHT, RIGHT | {"km": 12}, RIGHT | {"sky": "snow"}, RIGHT | {"ticket": 7, "new": None}],
)
def test_a_sound_row_gets_none(model, x):
    with heard() as texts:
        model.predict_one(x)
    assert texts == []


def test_each_model_warns_for_itself_and_a_saved_one_knows_its_ranges(model):
    with heard() as texts:
        for each in (model, copy.deepcopy(model)):
            each.predict_one(RIGHT | {"km": 50})
    assert kinds(texts) == ["out_of_range"] * 2


def test_a_model_of_a_few_rows_is_untrained():
    model = Regressor()
    model.learn_many(*trips(3))
    with heard() as texts:
        model.predict_one(RIGHT)
    assert kinds(texts) == ["untrained"]


def test_a_caller_s_name_stays_short_printable_text(model):
    with heard() as texts:
        model.predict_one(RIGHT | {"\x1b[2J\n" + "z" * 200: 1})
    assert texts[0].isprintable() and "z" * 65 not in texts[0]


@pytest.fixture
def shops():
    model = Regressor(time="t", series=["shop"], features={"visits": {"known_ahead": False}})
    rows = [{"t": day(n), "shop": shop} for n in range(60) for shop in ("Old Town", "Harbour")]
    rows = [x | {"visits": 5} for x in (*rows, {"t": day(59), "shop": "Airport"})]
    model.learn_many(rows, np.arange(len(rows)))
    return model


@pytest.mark.parametrize(
    ("shop", "found", "words"),
    [
        ("Harbor", ["new_series"], "that has is 'Harbour'"),
        (" old town", ["new_series"], "that has is 'Old Town'"),
        ("Airport", ["untrained"], "'Airport'"),
        ("Harbour", [], ""),
    ],
)
def test_a_series_with_few_rows_or_none_is_named(shops, shop, found, words):
    with heard() as texts:
        shops.predict_one({"shop": shop})
    assert kinds(texts) == found
    assert words in "".join(texts)


@pytest.mark.parametrize(("size", "delay"), [(1, 0), (1, 5), (10, 0)])
def test_a_loop_of_predicting_and_learning_gets_none(size, delay):
    rows = [{"t": day(n // 2), "shop": n % 2, "price": 5.0 + n % 3} for n in range(300)]
    rows[150]["price"], rows[170]["price"] = None, 15.0
    rows[200]["coupon"], rows[250]["shop"] = True, 2
    model = Regressor(time="t", series=["shop"])
    with heard() as texts:
        for start in range(0, len(rows), size):
            for x in rows[start : start + size]:
                model.predict_one(x)
                model.interval_one(x)
            if start >= delay:
                model.learn_many(rows[start - delay : start - delay + size], [1.0] * size)
    assert texts == []


@pytest.mark.parametrize(
    ("x", "calls", "found"),
    [
        ({"Km": 3.0, "sky": "rain"}, 1, ["unknown_feature", "missing_feature"]),
        (RIGHT | {"km": 90}, 1, ["out_of_range"]),
        (RIGHT | {"km": 40}, 3, ["out_of_range"]),
    ],
)
def test_after_a_loop_a_blatant_slip_is_warned_of_at_once_and_any_other_soon(x, calls, found):
    model = Regressor()
    for row, y in zip(*trips(120), strict=True):
        model.predict_one(row)
        model.learn_one(row, y)
    with heard() as texts:
        for _ in range(calls):
            model.predict_one(x)
    assert kinds(texts) == found


def test_the_river_and_scikit_learn_forms_give_none():
    online = river.ChaintreeRegressor()
    for row, y in zip(*trips(30), strict=True):
        online.learn_one(row, y)
    with heard() as texts:
        online.predict_one({"Km": 900})
        sklearn.ChaintreeRegressor().fit([[1], [2], [3]], [1, 2, 3]).predict([[900]])
    assert texts == []
    with heard() as texts:
        online.regressor.predict_one(RIGHT | {"km": 900})
    assert kinds(texts) == ["out_of_range"]
