"""What `forecast` can be told of a file, and asked of it, beside the library on the same rows."""

import random
from datetime import datetime, timedelta

import pytest

from chaintree import Regressor
from chaintree.cli.forecasts import forecaster
from chaintree.warner import Quiet
from tests.support.commands import printed_rows, run, shops, write_csv

ITEMS = [(store, item) for store in "ab" for item in ("milk", "tea")]
ROWS = sorted(shops(47, ITEMS), key=lambda row: row["date"])
ROWS = [
    {
        "date": r["date"],
        "store": r["shop"][0],
        "item": r["shop"][1],
        "promo": r["promo"],
        "y": r["y"],
    }
    for r in ROWS
]
PAST, PLAN = ROWS[:160], [{**row, "y": None} for row in ROWS[160:]]
NAMES = ("--series", "store", "--series", "item")


@pytest.fixture
def forecast(tmp_path):
    def forecast(rows, *flags, steps=7):
        file = write_csv(tmp_path / "rows.csv", rows)
        return run("forecast", file, "--target", "y", "--steps", steps, *flags)

    return forecast


def without_y(rows):
    return [{name: value for name, value in row.items() if name != "y"} for row in rows]


@pytest.mark.parametrize(
    ("flags", "asked"),
    [
        ("--by Store --coverage 0.8", {"by": ["store"], "coverage": 0.8}),
        ("--total --cumulative --quantiles .9", {"by": [], "cumulative": True, "quantiles": [0.9]}),
        ("--start 2024-02-12 --explain", {"start": "2024-02-12", "explain": True}),
    ],
)
def test_it_prints_the_librarys_rows_however_it_pages(forecast, monkeypatch, flags, asked):
    monkeypatch.setattr(forecaster, "_SERIES_A_CALL", 1)
    model = Regressor(time="date", series=["store", "item"], step="P1D", holidays=["US"])
    model.learn_many(without_y(PAST), [row["y"] for row in PAST])
    with Quiet():
        expected = model.forecast(7, without_y(PLAN), **asked)
    found = printed_rows(forecast(PAST + PLAN, *NAMES, "--holidays", "US", *flags.split()))
    assert found == [{name: str(cell) for name, cell in row.items()} for row in expected]


@pytest.mark.parametrize(
    ("flags", "title"),
    [("--by store", "y in total: the next 7"), ("--cumulative", "y: summed over the next 7")],
)
def test_sums_are_drawn(tmp_path, forecast, flags, title):
    forecast(PAST, *NAMES, "--plot", tmp_path / "plot.svg", *flags.split())
    assert title in (tmp_path / "plot.svg").read_text()


def test_a_new_item_in_the_plan_is_forecast_in_every_store(tmp_path, forecast):
    plan = write_csv(tmp_path / "plan.csv", [{"date": "2024-02-10", "item": "jam"}])
    result = forecast(PAST, *NAMES, "--future", plan, "--plot", tmp_path / "plot.svg", steps=1)
    new = {row["store"]: row for row in printed_rows(result) if row["item"] == "jam"}
    assert {row["date"] for row in new.values()} == {"2024-02-10"}
    assert float(new["b"]["prediction"]) > 3 * float(new["a"]["prediction"]) > 0
    assert "Warning: new_series: " in result.stderr


def test_a_plan_may_go_on_past_the_last_step(forecast):
    longer, exact = (forecast(PAST + plan, *NAMES, steps=2) for plan in (PLAN, PLAN[:8]))
    assert longer.stdout == exact.stdout
    assert "Warning" not in longer.stderr


def test_a_start_leaves_out_the_series_that_have_ended(forecast):
    rows = [{"date": r["date"], "shop": r["shop"], "y": r["y"]} for r in shops(200)]
    rows = [row for row in rows if row["shop"] != "south" or row["date"] < "2024-02"]
    result = forecast(rows, "--start", "2024-07-19", steps=1)
    assert [row["shop"] for row in printed_rows(result)] == ["17", "north"]
    assert result.stderr.count("Warning: ended_series: ") == 1


def test_a_series_out_of_stock_goes_on_with_the_others(forecast):
    rows = [{**r, "y": None} if r["item"] == "tea" and r["date"] > "2024-02" else r for r in PAST]
    result = forecast(rows, *NAMES, steps=1)
    assert [row["date"] for row in printed_rows(result)] == ["2024-02-10"] * 4
    assert '"y" is empty in 18 rows' in result.stderr


def test_a_zone_gives_each_hour_its_own_offset(forecast):
    hours = [datetime(2025, 3, 30) - timedelta(hours=ago) for ago in range(100)]
    rows = [{"time": hour.isoformat(), "y": hour.hour} for hour in hours]
    found = printed_rows(forecast(rows, "--timezone", "Europe/Berlin", steps=2))
    assert [row["time"][11:] for row in found] == ["01:00:00+01:00", "03:00:00+02:00"]


def test_a_column_known_only_afterwards_needs_no_plan(forecast):
    chance = random.Random(0)
    gauge = [round(chance.gauss(50, 10), 1) for _ in range(400)] + [80]
    days = [datetime(2020, 1, 1) + timedelta(day) for day in range(400)]
    rows = [{"day": day, "gauge": gauge[at + 1], "y": gauge[at]} for at, day in enumerate(days)]
    result = forecast(rows, "--past", "gauge", steps=1)
    assert float(printed_rows(result)[0]["prediction"]) > 70
    assert "Warning" not in result.stderr


@pytest.mark.parametrize(("days", "first"), [(70, "2024-03-17"), (66, "2024-03-10")])
def test_sales_are_counted_in_weeks_of_which_a_partial_last_is_forecast(tmp_path, days, first):
    times = [datetime(2024, 1, 7) + timedelta(hours=6 * at) for at in range(-8, 4 * days)]
    file = write_csv(tmp_path / "till.csv", [{"when": time} for time in times])
    flags = ("--aggregate", "count", "--step", "week", "--step-start", "2024-01-07")
    result = run("forecast", file, "--steps", 2, *flags)
    found = printed_rows(result)
    assert found[0]["when"] == first
    assert [float(row["prediction"]) for row in found] == pytest.approx([28, 28], rel=0.1)
    assert "the first step, from 2023-12-31" in result.stderr
