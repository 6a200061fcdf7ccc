import random
from collections import Counter
from datetime import date

import numpy as np
import pandas as pd
import pytest

import chaintree
from chaintree import ChaintreeWarning, InvalidInput, Regressor
from chaintree.evaluation import scores
from tests.support.commands import shops

TABLE = pd.DataFrame(shops(60)).sort_values(["date", "shop"], ignore_index=True)
HOURS = pd.date_range("2025-01-01", periods=20, freq="h")
SPEC = {"time": "date", "series": ["shop"]}


def backtest(table=TABLE, steps=5, **options):
    return chaintree.backtest(table.drop(columns="y"), table["y"], steps, **SPEC | options)


def test_its_forecasts_are_those_of_the_model_that_would_be_served():
    spec = {"loss": "pinball", "quantile": 0.7, "seed": 3}
    result = backtest(known=["promo"], origins=[date(2024, 2, 9)], quantiles=[0.9], **spec)
    model, rows = Regressor(**SPEC, **spec), TABLE[["date", "shop", "promo"]]
    past, coming = TABLE.date <= "2024-02-09", TABLE.date.between("2024-02-10", "2024-02-14")
    model.learn_many(rows[past], TABLE.y[past])
    expected = pd.DataFrame(model.forecast(5, rows[coming], coverage=0.8, quantiles=[0.9]))
    expected = expected.merge(TABLE[["date", "shop", "y"]]).rename(columns={"y": "actual"})
    expected = expected.assign(origin="2024-02-09", steps=[1, 2, 3, 4, 5] * 3)
    assert result.forecasts == expected.to_dict("records")


def test_no_label_after_an_origin_changes_a_forecast_from_it():
    changed = TABLE.assign(y=TABLE.y.where(TABLE.date <= "2024-02-09", 5))
    first, second = (backtest(table, origins=["2024-02-09"]) for table in (TABLE, changed))
    assert [r["prediction"] for r in first.forecasts] == [r["prediction"] for r in second.forecasts]
    assert {row["actual"] for row in second.forecasts} == {5}


def test_the_summary_is_of_the_forecasts():
    result = backtest(origins=6)
    said, summary = pd.DataFrame(result.forecasts), result.summary
    assert said.origin.nunique() == summary["origins"] == 6
    parts = [(summary, said), (summary["by_steps"][2], said[said.steps == 3])]
    parts += [(one, said[said.shop == one["key"]["shop"]]) for one in summary["by_series"]]
    for found, rows in parts:
        for score in (scores.rmse, scores.mae, scores.bias, scores.wape):
            assert found[score.__name__] == pytest.approx(score(rows.actual, rows.prediction))
        assert found["coverage"] == scores.coverage(
            rows.actual, rows.prediction_low, rows.prediction_high
        )


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("last_value", lambda noise, day: noise.cumsum()),
        ("mean", lambda noise, day: noise),
        ("seasonal_mean", lambda noise, day: noise + 9 * (day % 7)),
        ("year_before", lambda noise, day: noise[day % 364]),
    ],
)
def test_the_best_rule_is_the_one_that_suits_the_series(name, labels):
    day, rng = np.arange(650), np.random.default_rng(0)
    rows = pd.DataFrame({"t": pd.date_range("2020-01-01", periods=650)}).merge(
        pd.Series(range(3), name="s"), how="cross"
    )
    y = np.transpose([labels(rng.normal(size=650), day) for _ in range(3)]).ravel()
    summary = chaintree.backtest(rows, y, 7, time="t", series="s").summary
    assert summary["best_rule"]["name"] == name


def test_the_order_of_the_times_changes_nothing():
    days = random.Random(0).sample(sorted(set(TABLE.date)), 60)
    assert backtest(TABLE.set_index("date").loc[days].reset_index()) == backtest()


def test_a_series_is_scored_only_while_it_runs():
    is_shut = (TABLE.shop == "north") & ~TABLE.date.between("2024-02-01", "2024-02-12")
    found = backtest(TABLE[~is_shut], origins=["2024-01-30", "2024-02-10", "2024-02-20"]).forecasts
    assert [r["date"] for r in found if r["shop"] == "north"] == ["2024-02-11", "2024-02-12"]


@pytest.mark.parametrize("by", [None, []])
def test_sums_are_those_that_would_be_served_beside_those_that_happened(by):
    result = backtest(origins=["2024-02-09"], by=by, cumulative=True)
    model, past = Regressor(**SPEC), TABLE[TABLE.date <= "2024-02-09"]
    model.learn_many(past[["date", "shop"]], past.y)
    said, served = (
        pd.DataFrame(result.forecasts),
        model.forecast(5, by=by, cumulative=True, coverage=0.8),
    )
    assert said[list(served[0])].to_dict("records") == served
    wide = TABLE.pivot(index="date", columns="shop", values="y")
    wide = wide if by is None else wide.sum(axis=1).to_frame()
    sums = wide["2024-02-10":"2024-02-14"].cumsum().to_numpy()
    assert said.actual.tolist() == sums.T.ravel().tolist()
    naive = np.outer(range(1, 6), wide.loc["2024-02-09"])
    assert result.summary["naive_rmse"] == pytest.approx(scores.rmse(sums, naive))


def test_a_total_is_not_scored_where_a_part_is_unknown():
    table = TABLE.assign(y=TABLE.y.mask((TABLE.date == "2024-02-12") & (TABLE.shop == "17")))
    found = backtest(table, origins=["2024-02-09"], by=[]).forecasts
    assert [row["steps"] for row in found] == [1, 2, 4, 5]


def test_raw_events_are_scored_as_whole_local_steps():
    seconds = np.random.default_rng(0).uniform(0, 60 * 86400, 150).round()
    times = pd.Timestamp("2025-02-15", tz="UTC") + pd.to_timedelta(seconds, "s")
    spec = {"time": "t", "step": "P1D", "aggregate": "count", "timezone": "America/Chicago"}
    found = chaintree.backtest(pd.DataFrame({"t": times}), None, 3, **spec).forecasts
    counts = Counter(times.tz_convert(spec["timezone"]).strftime("%F"))
    assert [row["actual"] for row in found] == [counts[row["t"][:10]] for row in found]
    assert min(row["actual"] for row in found) == 0


def test_a_column_known_only_afterwards_helps_by_its_past_alone():
    gauge = np.random.default_rng(0).normal(50, 10, 500)
    rows = pd.DataFrame({"t": pd.date_range("2020-01-01", periods=500), "gauge": gauge})
    spec = {"time": "t", "features": {"gauge": {"known_ahead": False}}}
    near, far = chaintree.backtest(rows, np.roll(gauge, 1), 2, **spec).summary["by_steps"]
    assert near["rmse"] < 4 and far["rmse"] > 6


def test_a_known_column_that_gives_the_target_away_is_named():
    with pytest.warns(ChaintreeWarning, match="^leak: 'customers' all but gives"):
        backtest(known=["promo", "customers"], origins=1)


@pytest.mark.parametrize(
    ("times", "spec", "origin"),
    [
        (pd.date_range("2025-01-01", periods=20), {}, "2025-01-10"),
        (range(1990, 2010), {}, "1999-01-01"),
        (HOURS.tz_localize("Asia/Kolkata"), {}, "2025-01-01T09:00:00+05:30"),
        (HOURS, {"timezone": "Europe/Berlin"}, "2025-01-01T09:00:00+01:00"),
    ],
)
def test_an_origin_is_written_as_the_forecasts_times_are(times, spec, origin):
    rows = pd.DataFrame({"t": times, "s": "one"})
    result = chaintree.backtest(
        rows, range(20), 1, origins=[times[9]], time="t", series="s", **spec
    )
    assert [(row["origin"], row["actual"]) for row in result.forecasts] == [(origin, 10)]


def test_a_series_column_may_be_called_origin():
    table = TABLE.rename(columns={"shop": "origin"})
    row = backtest(table, series="origin", origins=["2024-02-09"]).forecasts[0]
    assert (row["origin"], row["origin (2)"]) == ("17", "2024-02-09")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time": None, "series": []}, "time: a backtest needs"),
        ({"known": "pormo"}, "known: .* 'pormo'. The nearest is 'promo'"),
        ({"by": "promo"}, "by: 'promo' should be among"),
        ({"origins": 0}, "origins"),
        ({"origins": []}, "at least one"),
        ({"origins": ["soon"]}, r"origins\[0\]: cannot be read"),
        ({"origins": ["2024-02-01", "2030-01-01"]}, r"origins\[1\]: there is no value after"),
        ({"steps": 50}, "too few .* 45 is the most"),
        ({"table": TABLE[:0]}, "no row"),
    ],
)
def test_a_mistake_is_named(options, cause):
    with pytest.raises(InvalidInput, match=cause):
        backtest(**options)
