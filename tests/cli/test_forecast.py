import math
import random
import re
from datetime import date, timedelta

import pytest

from chaintree import Regressor
from tests.support.commands import printed_rows, run, shops, write_csv

ROWS = shops(164)
PAST = [row for row in ROWS if row["date"] < "2024-05-30"]
NEXT = [row for row in ROWS if row["date"] >= "2024-05-30"]
TRUTH = {(row["shop"], row["date"]): row["y"] for row in NEXT}


@pytest.fixture
def file(tmp_path):
    return write_csv(tmp_path / "shops.csv", PAST)


def forecast(file, *options, steps=14, target="y", **details):
    return run("forecast", file, "--target", target, "--steps", steps, *options, **details)


def relative_error(result):
    rows = printed_rows(result)
    errors = [float(row["prediction"]) / TRUTH[row["shop"], row["date"]] - 1 for row in rows]
    return math.hypot(*errors) / math.sqrt(len(errors))


def only(rows, *names):
    return [{name: row[name] for name in names} for row in rows]


def test_it_says_what_it_found_and_prints_the_regressors_forecast(file):
    result = forecast(file, "--coverage", 0.8)
    assert result.stdout.startswith("shop,date,prediction,prediction_low,prediction_high\n")
    for said in ('"date"', "P1D", '3 series, named by "shop"', "series by series", '"customers"'):
        assert said in result.stderr
    model = Regressor(time="date", series=["shop"], step="P1D")
    rows = sorted(PAST, key=lambda row: (row["date"], row["shop"]))
    model.learn_many(only(rows, "date", "shop"), [row["y"] for row in rows])
    expected = {(r["shop"], str(r["date"])[:10]): r["prediction"] for r in model.forecast(14)}
    found = {(r["shop"], r["date"]): float(r["prediction"]) for r in printed_rows(result)}
    assert found == expected and found.keys() == TRUTH.keys()


def test_intervals_cover_without_the_columns_that_will_not_be_known(file):
    held = [
        float(row["prediction_low"])
        <= TRUTH[row["shop"], row["date"]]
        <= float(row["prediction_high"])
        for row in printed_rows(forecast(file, "--coverage", 0.8))
    ]
    assert 0.65 <= sum(held) / len(held) <= 0.97


def test_the_order_of_the_rows_changes_no_forecast(tmp_path, file):
    shuffled = write_csv(tmp_path / "shuffled.csv", random.Random(0).sample(PAST, len(PAST)))
    assert forecast(shuffled).stdout == forecast(file).stdout


def test_future_values_are_used_from_a_file_or_from_rows_with_no_target(tmp_path, file):
    planned = only(NEXT, "date", "shop", "promo")
    given = forecast(file, "--future", write_csv(tmp_path / "next.csv", planned))
    assert forecast(write_csv(tmp_path / "both.csv", PAST + planned)).stdout == given.stdout
    assert relative_error(given) < 0.6 * relative_error(forecast(file))
    assert 'used: "promo".' in given.stderr


def test_future_rows_with_no_series_hold_for_all(tmp_path, file):
    days = [{"Date": f"0{day}/06/2024", "PROMO": day % 2} for day in range(1, 6)]
    calendar = write_csv(tmp_path / "calendar.csv", days)
    each = [{"shop": shop, **day} for day in days for shop in ("north", "south", "17")]
    result = forecast(file, "--future", calendar, "--dates", "day-first")
    assert re.search("missing_feature: .*27", result.stderr)
    spelled_out = write_csv(tmp_path / "each.csv", each)
    assert result.stdout == forecast(file, "--future", spelled_out, "--dates", "day-first").stdout


def test_a_known_column_with_no_future_values_is_left_out_aloud(file):
    result = forecast(file, "--known", "promo")
    assert 'no future values for "promo"' in result.stderr
    assert result.stdout == forecast(file).stdout


def test_wide_tables_give_the_forecasts_of_the_long_one(tmp_path, file):
    by_shop, by_date = {}, {}
    for row in PAST:
        by_shop.setdefault(row["shop"], {"shop": row["shop"]})[row["date"]] = row["y"]
        by_date.setdefault(row["date"], {"date": row["date"]})[row["shop"]] = row["y"]
    expected = forecast(file).stdout.partition("\n")[2]
    for rows in (by_shop, by_date):
        wide = write_csv(tmp_path / "wide.csv", list(rows.values()))
        assert forecast(wide, target="sold").stdout.partition("\n")[2] == expected


def test_a_price_history_saved_newest_first_goes_on_from_its_newest(tmp_path):
    days = [day for n in range(200) if (day := date(2023, 1, 2) + timedelta(n)).weekday() < 5]
    rows = [{"Date": f"{day:%m/%d/%Y}", "y": 10 * (at + 1)} for at, day in enumerate(days)]
    found = printed_rows(forecast(write_csv(tmp_path / "prices.csv", rows[::-1]), steps=2))
    assert [row["Date"] for row in found] == ["2023-07-21", "2023-07-24"]
    assert float(found[0]["prediction"]) == pytest.approx(rows[-1]["y"], rel=0.03)


@pytest.mark.parametrize(
    ("header", "cells", "following"),
    [
        ("period", lambda n: f"{2010 + n // 4} Q{n % 4 + 1}", ["2020-01-01", "2020-04-01"]),
        ("year", lambda n: 1980 + n, ["2020-01-01", "2021-01-01"]),
        ("year,month", lambda n: f"{2020 + n // 12},{n % 12 + 1}", ["2023-05-01", "2023-06-01"]),
    ],
)
def test_periods_go_on_by_the_calendar(header, cells, following):
    text = f"{header},y\n" + "".join(f"{cells(n)},{50 + n}\n" for n in range(40))
    lines = forecast("-", steps=2, input=text).stdout.splitlines()
    assert [line.partition(",")[0] for line in lines[1:]] == following


def test_transactions_are_refused_until_told_how_to_combine_them(tmp_path):
    rows = [{**row, "y": half} for row in only(PAST, "date", "shop") for half in (20, 30)]
    file = write_csv(tmp_path / "till.csv", rows)
    assert "--aggregate" in forecast(file, code=1).stderr
    sums = printed_rows(forecast(file, "--series", "shop", "--aggregate", "sum", steps=1))
    assert [float(row["prediction"]) for row in sums] == pytest.approx([50] * 3, rel=0.02)


def test_names_stay_text_in_the_output_and_the_plot(tmp_path):
    names = ["=1+1", "$\\frac{$", "\x1b[2J", "", "NA", "007"]
    file = write_csv(tmp_path / "odd.csv", shops(30, names))
    result = forecast(file, "--plot", tmp_path / "plot.svg", steps=1)
    assert {row["shop"] for row in printed_rows(result)} == {"'=1+1", *names[1:]}
    assert result.stderr.replace("\n", "").isprintable()
    assert "shop $\\frac{$" in (tmp_path / "plot.svg").read_text()


def test_of_many_series_the_plot_shows_the_largest_and_two_others(tmp_path):
    file = write_csv(tmp_path / "many.csv", shops(20, names="abcdefghijkl"))
    forecast(file, "--plot", tmp_path / "plot.svg", steps=3)
    drawn = re.findall(r"<!-- shop (\w) -->", (tmp_path / "plot.svg").read_text())
    assert drawn == list("lkjieb")


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("--steps 1", 2, "FILE"),
        ("- --steps 1", 2, "--target"),
        ("- --steps 1 --model m", 2, "FILE"),
        ("--steps 1 --model m --series shop", 2, "--series"),
        ("- --target y --steps 1 --step fortnight", 2, "ISO 8601"),
        ("- --target y --steps 1 --known rain", 1, '--known: there is no column "rain"'),
        ("- --target y --steps 1 --by promo", 1, '"promo" does not name the series'),
        ("- --target y --steps 1 --by shop --total", 1, "contradict"),
        ("- --target y --steps 1 --quantiles 10,90", 2, "between 0 and 1"),
        ("- --target y --steps 1 --start soon", 2, "--start"),
        ("- --target y --steps 1 --timezone Europe/Berln", 1, "Europe/Berlin"),
        ("- --target y --steps 1 --step-start 2024-01-07", 1, "aggregate"),
        ("- --target y --steps 1 --past promo --known promo", 1, "contradict"),
        ("- --target y --steps 1 --series date", 1, "--time"),
        ("- --target y --steps 1 --future no-such.csv", 1, "no-such.csv"),
    ],
)
def test_a_mistake_gets_a_line_that_names_it(file, arguments, code, cause):
    result = run("forecast", *arguments.split(), input=file.read_text(), code=code)
    assert result.stdout == ""
    assert cause in result.stderr.splitlines()[-1]
