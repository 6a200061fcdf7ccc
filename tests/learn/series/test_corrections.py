"""Wild labels are set aside, and one that is corrected, unknown or forgotten leaves no trace."""

import copy

import numpy as np
import pytest

from chaintree import InvalidInput, Regressor
from chaintree.learn import archive
from tests.support.series import (
    DAY,
    HOUR,
    ahead,
    chain,
    every,
    history_of,
    one_shop,
    rmse,
    rows_at,
    sales,
    shops,
    values_of,
)

WILD = {
    "larger unit": lambda y: 1000 * y,
    "smaller unit": lambda y: y / 1000,
    "tenfold": lambda y: 10 * y,
    "sentinel": lambda y: np.full(len(y), -9999.0),
    "zero": lambda y: 0 * y,
}


@pytest.fixture(scope="module")
def clean():
    times, y = sales(314)
    return one_shop(times[:300], y[:300])


@pytest.mark.parametrize("kind", WILD)
@pytest.mark.parametrize(("start", "end"), [(299, 300), (297, 300), (285, 300), (240, 243)])
@pytest.mark.parametrize("order", [1, -1])
def test_a_corrected_value_is_as_if_it_had_been_right(clean, kind, start, end, order):
    times, y = sales(314)
    model = one_shop(times[:300], np.r_[y[:start], WILD[kind](y[start:end]), y[end:300]])
    model.learn_many(rows_at(times[start:end], shop="a")[::order], y[start:end][::order])
    assert values_of(model, "a") == y[:300].tolist()
    errors = [rmse(ahead(each, 14)["prediction"] - y[300:]) for each in (model, clean)]
    assert errors[0] < 1.5 * errors[1]


@pytest.mark.parametrize("count", [1, 2, 3, 10, 50])
def test_readings_in_a_larger_unit_that_end_leave_a_gap(count):
    times, y = sales(300)
    is_wild = (np.arange(300) >= 200) & (np.arange(300) < 200 + count)
    model = one_shop(times, np.where(is_wild, 1000 * y, y))
    assert values_of(model, "a") == y[~is_wild].tolist()


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_only_a_change_of_unit_hides_the_past(factor):
    times, y = sales(300)
    for change, first in ((factor, 200), (factor ** (1 / 3), 0), (0, 0)):
        given = np.r_[y[:200], change * y[200:]]
        assert values_of(one_shop(times, given), "a") == given[first:].tolist()


@pytest.mark.parametrize("at", [0, 1, 5])
@pytest.mark.parametrize("typo", [1e4, 4e12])
def test_a_typo_among_the_first_labels_is_set_aside(at, typo):
    times, y = sales(20)
    model = one_shop(times, np.r_[y[:at], typo, y[at + 1 :]])
    assert values_of(model, "a") == np.delete(y, at).tolist()


def test_the_history_shows_the_labels_as_they_were_sent():
    (times, y), model = sales(300), chain()
    y[100], y[250:] = 1e6, 1000 * y[250:]
    model.learn_many(rows_at(times, shop="a"), y, weight=np.where(np.arange(300) % 3, 1, 0.2))
    assert history_of(model, "a") == (times, y.tolist())


def test_an_unknown_label_moves_the_clock_and_teaches_nothing():
    times, y = sales(130)
    model = one_shop(times[:100], y[:100])
    before, expected = model.metrics(), ahead(model, 30)["prediction"]
    said = model.learn_many(rows_at(times[100:120], shop="a"), np.full(20, np.nan))
    after = model.metrics()
    assert said == pytest.approx(expected[:20], rel=0.02)
    assert (after["n"], after["loss"], after["by_steps"]) == (
        120,
        before["loss"],
        before["by_steps"],
    )
    assert ahead(model, 1)["t"] == [times[120].date().isoformat()]
    assert values_of(model, "a") == y[:100].tolist()


def test_an_unknown_label_takes_back_the_one_before_it():
    times, y = sales(50)
    model = one_shop([*times, times[40]], [*y, np.nan])
    assert history_of(model, "a")[1] == np.delete(y, 40).tolist()


def test_a_lone_series_takes_unknown_labels_too():
    times, y = sales(60)
    y[[0, 30, 31, 59]] = np.nan
    whole, single = Regressor(time="t"), Regressor(time="t")
    said = whole.learn_many(rows_at(times), y).tolist()
    assert [single.learn_one({"t": t}, label) for t, label in zip(times, y, strict=True)] == said
    assert whole.predict_one({}) == pytest.approx(100, abs=40)


@pytest.mark.parametrize(("start", "end"), [(290, 294), (200, 230), (295, 299), (0, 20)])
@pytest.mark.parametrize("factor", [0.3, 1000])
def test_forgotten_values_are_as_if_they_had_never_come(start, end, factor):
    times, y = sales(300)
    is_bad = (np.arange(300) >= start) & (np.arange(300) <= end)
    model = one_shop(times, np.where(is_bad, factor * y, y))
    gap = one_shop(np.array(times)[~is_bad], y[~is_bad])
    model.forget([{"shop": "a"}], times[start], times[end])
    assert (history_of(model, "a"), values_of(model, "a")) == (
        history_of(gap, "a"),
        values_of(gap, "a"),
    )
    ours, theirs = ahead(model, 7), ahead(gap, 7)
    assert (ours["t"], model.series()[0]["first"]) == (theirs["t"], gap.series()[0]["first"])
    assert ours["prediction"] == pytest.approx(theirs["prediction"], rel=0.06)


def test_a_date_as_the_end_stands_for_its_whole_day():
    times = every(HOUR, 100)
    model = one_shop(times, sales(100)[1])
    model.forget(start="2024-01-02", end="2024-01-02")
    assert history_of(model, "a")[0] == times[:24] + times[48:]


def test_a_forgotten_series_goes_with_its_name_and_leaves_the_others_as_they_were():
    (X, y), model = shops(6, 40), Regressor(time="t", series=["shop", "town"])
    towns = {"s1": "Secretville", "s5": "Secretville"}
    model.learn_many([x | {"town": towns.get(x["shop"], "Elsewhere")} for x in X], y.ravel())
    before = [row for row in model.forecast(3) if row["shop"] not in towns]
    model.forget([{"town": "Secretville"}])
    assert model.forecast(3) == copy.deepcopy(model).forecast(3) == before
    header = str(archive.loads(model.__getstate__()["file"]).header)
    assert "Elsewhere" in header
    assert not any(name in header for name in ("Secretville", "s1", "s5"))
    model.learn_one({"t": "2024-02-10", "shop": "s1", "town": "Secretville"}, 7.0)
    assert history_of(model, "s1", "Secretville")[1] == [7.0]


def test_a_model_that_has_forgotten_every_series_goes_on():
    times, y = sales(60)
    model = one_shop(times[:30], y[:30])
    model.forget([{"shop": "a"}])
    model = copy.deepcopy(model)
    assert (model.series(), model.n) == ([], 30)
    model.learn_many(rows_at(times[30:], shop="b"), y[30:])
    assert ahead(model, 1)["t"] == [(times[-1] + DAY).date().isoformat()]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "series, start or end"),
        ({"series": [{"store": "a"}]}, "store names no series"),
        ({"series": [{}]}, "at least one name"),
        ({"start": "soon"}, "start: cannot be read"),
        ({"start": "2024-02-01", "end": "2024-01-01"}, "not be before start"),
    ],
)
def test_a_wrong_request_forgets_nothing(asked, message):
    model = one_shop(*sales(10))
    with pytest.raises(InvalidInput, match=message):
        model.forget(**asked)
    assert len(values_of(model, "a")) == 10
