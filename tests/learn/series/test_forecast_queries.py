"""A forecast's start, its explanation and its notices, and the order of its series by error."""

import numpy as np
import pandas as pd
import pytest

from chaintree import InvalidInput, NotFound, Regressor, TooLarge
from chaintree.learn.forecast_query import ForecastQuery
from tests.support.series import DAY, ahead, chain, every, rows_at, shops, taught, weekly

TIMES = every(DAY, 140)
DATES = [time.date().isoformat() for time in TIMES]


def answer(model, steps, rows=(), after=None, limit=None, **fields):
    return model._model.forecast_job(ForecastQuery(steps=steps, **fields)).run(rows, after, limit)


def notices(*arguments, **fields):
    return {each["kind"]: each["message"] for each in answer(*arguments, **fields).notices}


def of_lengths(**lengths):
    """Shops that all began on the first day."""
    model, rng = chain(), np.random.default_rng(0)
    days = range(max(lengths.values()))
    rows = [{"t": DATES[day], "shop": k} for day in days for k, n in lengths.items() if day < n]
    model.learn_many(rows, rng.normal(100, 3, len(rows)))
    return model


@pytest.fixture(scope="module")
def ragged():
    return of_lengths(current=100, late=97, closed=40)


@pytest.fixture(scope="module")
def promoted():
    X, y = shops(3, 107)
    model = chain()
    model.learn_many(X[:300], y[:300].ravel()[:300])
    return model, X[300:]


def test_every_series_begins_at_the_start_with_the_forecast_that_it_would_have_had(ragged):
    whole = pd.DataFrame(ragged.forecast(12, series=["current", "late"], coverage=0.8))
    wanted = whole[whole["t"].isin(DATES[103:106])].to_dict("records")
    assert ragged.forecast(3, start=TIMES[103], coverage=0.8) == wanted
    assert ahead(ragged, 1, start=f"{DATES[103]}T09:00")["t"] == [DATES[104]] * 2
    assert ahead(ragged, 1, start=DATES[98])["t"] == [DATES[98]] * 2


def test_a_start_falls_on_the_series_own_day():
    fridays = every(7 * DAY, 30, TIMES[4])
    model = taught(fridays[:26], np.arange(26.0))
    assert ahead(model, 1, start=fridays[27] + 3 * DAY)["t"] == [fridays[28].date().isoformat()]


@pytest.mark.parametrize(("start", "words"), [("soon", "start: cannot"), ("9999-12-30", "9999")])
def test_an_impossible_start_is_refused(ragged, start, words):
    with pytest.raises(InvalidInput, match=words):
        ragged.forecast(5, start=start)


def test_a_series_that_has_ended_is_left_out_unless_it_is_named(ragged):
    assert "'closed' has ended" in notices(ragged, 1, start=DATES[100])["ended_series"]
    assert ahead(ragged, 1, by=[])["prediction"] == pytest.approx([200], abs=10)
    assert ahead(ragged, 1, series="closed", start=DATES[100])["t"] == [DATES[100]]
    assert ahead(ragged, 1)["shop"] == ["closed", "current", "late"]
    assert "from long ago" in notices(ragged, 1)["ended_series"]
    assert notices(ragged, 1, series=[{"shop": "late"}]) == {}


@pytest.mark.parametrize("placeholder", ["9999-12-31", "2999-01-01", "1900-01-01"])
def test_a_placeholder_date_spoils_no_other_forecast(placeholder):
    model = of_lengths(north=60, south=60)
    before = model.forecast(3)
    model.learn_one({"t": placeholder, "shop": "planned"}, 0)
    for options in ({}, {"start": DATES[60]}):
        others = [row for row in model.forecast(3, **options) if row["shop"] != "planned"]
        assert others == before
    assert ahead(model, 3, by=[])["t"] == DATES[60:63]


def test_a_series_only_in_the_plan_is_new_with_a_start_and_a_mistake_without(ragged):
    plan = [{"t": DATES[100], "shop": name} for name in ("Current", "annex")]
    with pytest.raises(NotFound, match="no series with shop 'Current'"):
        ragged.forecast(2, plan)
    said = ahead(ragged, 2, plan, start=DATES[100])
    assert said["shop"][::2] == ["current", "late", "Current", "annex"]
    assert said["prediction"] == pytest.approx([100] * 8, abs=10)
    assert "that has is 'current'" in notices(ragged, 2, plan, start=DATES[100])["new_series"]
    assert ahead(ragged, 1, plan, start=DATES[100], by=[])["prediction"] == pytest.approx(
        [400], abs=30
    )

    keys, after = [], None
    for _ in range(4):
        page = answer(ragged, 1, plan, after, 1, start=DATES[100])
        keys, after = [*keys, page.forecasts[0]["key"]["shop"]], page.next
        assert "unmatched_rows" not in [each["kind"] for each in page.notices]
    assert (keys, after) == (said["shop"][::2], None)


def test_each_slip_in_a_plan_gets_its_notice(promoted):
    model, plan = promoted
    assert notices(model, 7, plan) == {}
    assert "18 of the 21 steps" in notices(model, 7, plan[:3])["missing_feature"]
    assert "3 rows were for no series and step" in notices(model, 6, plan)["unmatched_rows"]
    assert "'promo'" in notices(model, 7, [{**x, "Promo": 1.0} for x in plan])["unknown_feature"]
    assert list(notices(model, 7, [{**x, "promo": 80.0} for x in plan])) == ["out_of_range"]
    assert list(notices(of_lengths(old=50, young=3), 1)) == ["untrained", "ended_series"]
    assert list(notices(taught(TIMES[:5], np.arange(5.0)), 1)) == ["untrained"]


def test_weeks_that_are_dated_by_their_end_get_a_notice():
    mondays = every(7 * DAY, 44)
    model = taught(mondays[:40], np.arange(40.0))
    assert notices(model, 4, [{"t": str(time)} for time in mondays[40:]]) == {}
    sundays = [{"t": str(time + 6 * DAY)} for time in mondays[40:]]
    assert "off the series' own times" in notices(model, 5, sundays)["unmatched_rows"]


@pytest.fixture(scope="module")
def priced():
    """Two shops whose prices are far apart. A display adds 30, and a cut of 1 adds 8."""
    rng, times = np.random.default_rng(0), every(DAY, 407)
    table = pd.DataFrame({"t": np.repeat(times, 2), "shop": ["cheap", "dear"] * len(times)})
    cut = rng.normal(0, 1, len(table))
    table["price"] = np.tile([10, 60], len(times)) - cut
    table["display"], table["moon"] = rng.random(len(table)) < 0.2, rng.normal(size=len(table))
    effects = {"display": 30.0 * table["display"], "price": 8 * cut, "moon": 0 * cut}
    y = (
        200
        + 40 * np.repeat(weekly(times), 2)
        + sum(effects.values())
        + rng.normal(0, 2, len(table))
    )
    model = chain()
    model.learn_many(table[:800], y[:800])
    return model, table[800:], pd.DataFrame(effects)[800:]


def test_effects_are_the_true_ones_and_add_up(priced):
    model, plan, truth = priced
    said = pd.DataFrame(model.forecast(7, plan, explain=True)).sort_values(["t", "shop"])
    for name, effect in truth.items():
        assert said[f"effect_{name}"].tolist() == pytest.approx(effect.tolist(), abs=6)
    parts = said["baseline"] + said.filter(like="effect_").sum(axis=1)
    assert parts.tolist() == pytest.approx(said["prediction"].tolist(), rel=1e-12)
    assert (said["effect_display"][~plan["display"].to_numpy()] == 0).all()


def test_a_sums_effects_are_the_sums_of_the_effects(priced):
    model, plan, _ = priced
    parts = pd.DataFrame(model.forecast(7, plan, explain=True)).drop(columns="shop")
    total = pd.DataFrame(model.forecast(7, plan, explain=True, by=[], cumulative=True))
    pd.testing.assert_frame_equal(total.set_index("t"), parts.groupby("t").sum().cumsum())


def test_a_covariate_that_is_not_given_has_no_effect(priced):
    said = ahead(priced[0], 3, explain=True)
    assert (said["baseline"], said["effect_price"]) == (said["prediction"], [0] * 6)


def test_a_holiday_is_an_effect():
    times = list(pd.date_range("2022-01-01", "2024-04-28"))
    closed = {(1, 1), (5, 1), (10, 3), (12, 25), (12, 26)}
    y = [20 if (time.month, time.day) in closed else 100 for time in times]
    model = taught(times, y + np.random.default_rng(0).normal(0, 2, len(y)), holidays=["DE"])
    said = pd.DataFrame(model.forecast(7, explain=True)).set_index("t")
    assert said.loc["2024-05-01", "effect_holidays"] < -50
    assert said["baseline"].tolist() == pytest.approx([100] * 7, abs=8)


def test_an_explanation_that_would_take_too_long_is_refused():
    model, names = Regressor(time="t", series=["shop"]), [f"x{n}" for n in range(20)]
    model.learn_many(rows_at(TIMES[:5], shop="a", **dict.fromkeys(names, 1)), np.arange(5.0))
    with pytest.raises(TooLarge, match="explain: with 20 covariates"):
        model.forecast(10_000, explain=True)


@pytest.mark.parametrize("way", [1, -1])
def test_a_count_that_has_only_gone_one_way_is_forecast_to_go_on_so(way):
    sold = np.random.default_rng(0).poisson(0.7, 140).cumsum()
    said = ahead(taught(TIMES, 500 + way * sold), 40, coverage=0.9, quantiles=[0.2])
    for field in ("prediction", "prediction_low", "prediction_high", "prediction_q0.2"):
        assert (way * np.diff(said[field]) >= 0).all()


def test_the_worst_series_are_those_that_miss_now():
    rng, months = np.random.default_rng(0), pd.date_range("2018-01-01", periods=72, freq="MS")
    y = pd.DataFrame(rng.normal(100, 3, (72, 6)), months, [*"abc", "once", "ended", "now"])
    y["once"] = 100.0
    y.loc[months[24], "once"] = 130
    y.loc[months[30:], "ended"] = [140] * 3 + [np.nan] * 39
    y.loc[months[-4:], "now"] += 18
    table = y.stack().dropna().rename_axis(["t", "shop"]).reset_index(name="y")
    model = chain()
    model.learn_many(table[["t", "shop"]], table["y"])
    order = [each["key"]["shop"] for each in model.series(order="worst")]
    assert (order[0], order[-1]) == ("now", "ended")
