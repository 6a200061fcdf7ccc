import csv
import json
import math
import random
import re
from datetime import date, timedelta

import pytest

import chaintree
from chaintree.cli.terminal import figure
from tests.support.commands import printed_rows, run, shops, write_csv

ROWS = shops(120)


@pytest.fixture
def file(tmp_path):
    return write_csv(tmp_path / "shops.csv", ROWS)


def evaluate(file, *options, steps=7, **details):
    return run("evaluate", file, "--target", "y", "--steps", steps, *options, **details)


def backtest(file, *options, **details):
    return json.loads(evaluate(file, "--json", *options, **details).stdout)["backtest"]


def rmse(errors):
    return pytest.approx(math.hypot(*errors) / math.sqrt(len(errors)))


def test_its_errors_are_those_of_forecasts_from_the_file_cut_at_each_origin(tmp_path):
    rows = [row for row in ROWS if row["date"] < "2024-01-21"]
    found = backtest(write_csv(tmp_path / "all.csv", rows), steps=9)
    assert (found["steps"], found["origins"], found["n"]) == (9, 4, 4 * 9 * 3)
    truth = {(row["shop"], date.fromisoformat(row["date"])): row["y"] for row in rows}
    ours, naive, seasonal, held = [], [], [], []
    for origin in (date(2024, 1, day) for day in range(8, 12)):
        past = write_csv(tmp_path / "past.csv", [r for r in rows if r["date"] <= str(origin)])
        result = run("forecast", past, "--target", "y", "--steps", 9, "--coverage", 0.8)
        for row in printed_rows(result):
            shop, day = row["shop"], date.fromisoformat(row["date"])
            y, weeks = truth[shop, day], math.ceil((day - origin).days / 7)
            ours.append(y - float(row["prediction"]))
            naive.append(y - truth[shop, origin])
            seasonal.append(y - truth[shop, day - timedelta(weeks=weeks)])
            if row["prediction_low"]:
                held.append(float(row["prediction_low"]) <= y <= float(row["prediction_high"]))
    assert (found["rmse"], found["naive_rmse"]) == (rmse(ours), rmse(naive))
    assert found["seasonal_naive_rmse"] == rmse(seasonal)
    assert found["coverage"] == pytest.approx(sum(held) / len(held))
    assert [step["rmse"] for step in found["by_steps"]] == [rmse(ours[at::9]) for at in range(9)]
    [north] = [series for series in found["by_series"] if series["key"] == {"shop": "north"}]
    assert north["naive_rmse"] == rmse([e for at, e in enumerate(naive) if at // 9 % 3 == 1])


def test_it_uses_only_the_columns_that_will_be_known(tmp_path, file):
    bare = [{name: row[name] for name in ("date", "shop", "y")} for row in ROWS]
    blind, told = backtest(file), backtest(file, "--known", "promo")
    assert blind == backtest(write_csv(tmp_path / "bare.csv", bare))
    assert told["rmse"] < 0.6 * blind["rmse"]
    planned = write_csv(
        tmp_path / "planned.csv", [*ROWS, {"date": "2024-04-30", "shop": "north", "promo": 1}]
    )
    assert backtest(planned) == told


def test_the_first_line_says_by_how_much_it_beats_the_best_rule(tmp_path, file):
    found = backtest(file, "--known", "promo")
    report = evaluate(file, "--known", "promo", "--plot", tmp_path / "plot.svg").stdout
    gain = 1 - found["rmse"] / found["best_rule"]["rmse"]
    assert report.startswith("Better than the mean of")
    assert f"{gain:.0%} lower" in report.splitlines()[0]
    assert "Error by distance" in (tmp_path / "plot.svg").read_text()


def test_it_owns_up_where_last_season_is_exact(tmp_path):
    week = [random.Random(day).randrange(1000) for day in range(7)]
    rows = [{"date": date(2024, 1, 1) + timedelta(day), "y": week[day % 7]} for day in range(28)]
    file = write_csv(tmp_path / "exact.csv", rows)
    found, first_line = backtest(file), evaluate(file).stdout.splitlines()[0]
    assert found["best_rule"] == {"name": "seasonal_naive", "rmse": 0}
    standing = "Worse than" if found["rmse"] else "About as good as"
    assert first_line.startswith(f"{standing} repeating last season (the value a week before)")
    assert first_line.endswith(f"(RMSE {figure(found['rmse'])} against 0).")


def test_beating_last_season_is_no_boast_where_the_plain_mean_does_too(tmp_path):
    chance = random.Random(0)
    rows = [{**row, "y": chance.gauss(50, 5)} for row in ROWS]
    first, second, *_ = evaluate(write_csv(tmp_path / "noise.csv", rows)).stdout.splitlines()
    assert re.match("(About as good as|Worse than) the mean of all the past", first)
    assert re.match(r"Beside repeating last season .* \d\d% lower", second)


def test_the_command_and_the_library_run_one_backtest(tmp_path, file):
    found = backtest(file, "--known", "promo", "--origins", 5, "--forecasts", tmp_path / "out.csv")
    rows = sorted(ROWS, key=lambda row: (row["date"], row["shop"]))
    spec = {"time": "date", "series": ["shop"], "step": "P1D"}
    result = chaintree.backtest(rows, [r["y"] for r in rows], 7, known="promo", origins=5, **spec)
    assert found == result.summary
    written = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert written == [{name: str(cell) for name, cell in row.items()} for row in result.forecasts]


def test_totals_over_a_lead_time_are_tested_and_drawn(tmp_path, file):
    report = evaluate(file, "--total", "--cumulative", "--plot", tmp_path / "plot.svg").stdout
    assert "for running sums of the total up to 7 steps" in report.splitlines()[0]
    assert "Running sums of y in total" in (tmp_path / "plot.svg").read_text()


def test_raw_sales_are_judged_as_the_steps_that_they_add_up_to(tmp_path, file):
    rows = [{"date": r["date"], "shop": r["shop"], "y": r["y"] / 2} for r in ROWS for _ in "ab"]
    till = write_csv(tmp_path / "till.csv", rows)
    flags = ("--series", "shop", "--aggregate", "sum")
    whole = write_csv(tmp_path / "whole.csv", [row for row in ROWS if row["date"] < "2024-04-29"])
    assert backtest(till, *flags)["naive_rmse"] == backtest(whole)["naive_rmse"]
    by_step = run("evaluate", till, "--target", "y", "--json", *flags)
    assert json.loads(by_step.stdout)["n"] == len(ROWS)


def test_years_have_no_season_to_repeat():
    text = "year,y\n" + "".join(f"{1980 + year},{year**2}\n" for year in range(40))
    assert backtest("-", input=text, steps=3)["seasonal_naive_rmse"] is None
    assert "no earlier season" in evaluate("-", input=text, steps=3).stdout.splitlines()[0]


def test_business_days_are_counted_in_steps_that_have_rows(tmp_path):
    rows = [row for row in ROWS if date.fromisoformat(row["date"]).weekday() < 5]
    found = backtest(write_csv(tmp_path / "weekdays.csv", rows))
    assert {step["n"] for step in found["by_steps"]} == {3 * found["origins"]}


@pytest.mark.parametrize("size", [0, 1e-300, 1e300])
def test_any_labels_can_be_reported_and_drawn(tmp_path, size):
    rows = [{"date": row["date"], "y": size * (row["y"] - 130)} for row in ROWS[:30]]
    result = evaluate(write_csv(tmp_path / "odd.csv", rows), "--plot", tmp_path / "plot.png")
    assert "nan" not in result.stdout
