"""`learn`, `predict` and `forecast --model` on files of time series."""

import random
import re
from datetime import date

import pytest

from chaintree import Client, Regressor
from tests.support import release
from tests.support.app import running_app
from tests.support.commands import printed_rows, run, shops, write_csv

ROWS = [{name: row[name] for name in ("date", "shop", "promo", "y")} for row in shops(60)]
PAST = [row for row in ROWS if row["date"] < "2024-02-23"]
NEXT = [row for row in ROWS if row["date"] >= "2024-02-23"]


@pytest.fixture(scope="module")
def service(valkey):
    valkey.client.flushall()
    with running_app(valkey.url) as http:
        yield str(http.base_url)


@pytest.fixture(autouse=True)
def client(service, monkeypatch, tmp_path):
    monkeypatch.setenv("CHAINTREE_URL", service)
    monkeypatch.chdir(tmp_path)
    with Client(service) as client:
        yield client
        for model in client.models():
            client.delete(model.name)


@pytest.fixture
def learn(tmp_path):
    def learn(rows, *options, **details):
        file = write_csv(tmp_path / "past.csv", rows)
        return run("learn", file, "--target", "y", "--model", "m", *options, **details)

    return learn


def served(*options, **details):
    return run("forecast", "--model", "m", "--steps", 7, *options, **details)


def test_a_served_model_forecasts_what_its_file_does(tmp_path, client, learn):
    assert '3 series, named by "shop"' in learn(PAST).stderr
    spec = client.describe("m").spec
    assert [spec[name] for name in ("time", "series", "step", "target")] == [
        "date",
        ["shop"],
        "P1D",
        "y",
    ]
    options = ("--coverage", 0.8, "--future", write_csv(tmp_path / "next.csv", NEXT))
    local = run("forecast", "past.csv", "--target", "y", "--steps", 7, *options)
    assert served(*options, "--plot", "next.png").stdout == local.stdout
    assert (tmp_path / "next.png").read_bytes().startswith(b"\x89PNG")
    assert re.search("missing_feature: .*promo", served().stderr)


@pytest.mark.parametrize(
    "flags",
    ["--total --cumulative --quantiles 0.1,0.9", "--by SHOP --start 2024-02-25", "--explain"],
)
def test_a_service_answers_every_question_as_the_file_does(tmp_path, learn, flags):
    learn(PAST, "--holidays", "de")
    plan = write_csv(tmp_path / "next.csv", [*NEXT, {**NEXT[0], "shop": "new"}])
    options = ("--future", plan, *flags.split())
    local = run("forecast", "past.csv", "--target", "y", "--steps", 7, "--holidays", "DE", *options)
    assert served(*options).stdout == local.stdout


def test_raw_sales_are_combined_by_the_model_across_files(client, learn):
    sales = [{"date": f"{row['date']}T{hour}:00", "y": 2} for row in PAST[:30] for hour in (10, 16)]
    learn(sales[:-3], "--aggregate", "sum")
    assert client.describe("m").spec["aggregate"] == "sum"
    assert "Learned 3 rows" in learn(sales, "--only-new", "--run", "other ids").stdout
    assert set(client.forecast("m", 1, history=29).forecasts[0]["history"]["values"]) == {4}


def test_a_model_of_whole_steps_still_takes_raw_sales(client, learn):
    client.create("m", time="date", step="P1D")
    sales = [{"date": f"{row['date']}T{hour}:00", "y": 2} for row in PAST[:30] for hour in (10, 16)]
    assert "Learned 30 rows" in learn(sales, "--aggregate", "sum").stdout
    assert set(client.forecast("m", 1, history=30).forecasts[0]["history"]["values"]) == {4}


def test_only_new_sends_a_value_that_was_empty_before(client, learn):
    learn([*PAST[:-1], {**PAST[-1], "y": None}])
    assert {series["last"][:10] for series in client.series("m")} == {"2024-02-22"}
    assert "Learned 1 row." in learn(PAST, "--only-new", "--run", "other ids").stdout


def test_forget_takes_out_values_or_whole_series(client, learn):
    learn(PAST)
    times = ("--start", "2024-02-01", "--end", "2024-02-03")
    assert "and 3 values" in run("forget", "m", "--series", "shop=17", *times).stdout
    run("forget", "m", "--series", "shop=17", "--series", "shop=south")
    assert [series["key"] for series in client.series("m")] == [{"shop": "north"}]
    assert "what to forget" in run("forget", "m", code=2).stderr


def test_ids_move_with_an_export(learn):
    learn(PAST)
    run("import", "m", "-", "--replace", input=run("export", "m", "-").stdout_bytes)
    assert "Learned 0 rows" in learn(PAST).stdout


def test_predict_keeps_the_files_order_and_agrees_with_forecast(tmp_path, learn):
    learn(PAST)
    rows = random.Random(0).sample(NEXT, len(NEXT))
    file = write_csv(tmp_path / "next.csv", rows)
    ahead = {
        (r["shop"], r["date"]): r["prediction"] for r in printed_rows(served("--future", file))
    }
    found = printed_rows(run("predict", file, "--model", "m"))
    assert [row["prediction"] for row in found] == [ahead[r["shop"], r["date"]] for r in rows]


@pytest.mark.parametrize("order", [lambda rows: rows, lambda rows: rows[::-1]])
def test_a_file_that_grows_anywhere_teaches_nothing_twice(client, learn, order):
    learn(order(PAST[:20] + PAST[21:]))
    assert f"Learned {len(NEXT) + 1} rows" in learn(order(ROWS)).stdout
    assert "Learned 0 rows" in learn(random.Random(0).sample(ROWS, len(ROWS))).stdout
    assert client.describe("m").n == len(ROWS)


def test_a_corrected_value_is_learned(learn):
    learn(PAST)
    assert "Learned 1 row." in learn([*PAST[:-1], {**PAST[-1], "y": 5}]).stdout


def test_only_new_needs_no_ids(learn):
    learn(PAST)
    assert f"Learned {len(NEXT)} rows" in learn(ROWS, "--only-new", "--run", "other ids").stdout


def test_skip_counts_the_files_own_rows(client, learn):
    learn(PAST, "--skip", 53)
    assert [series["key"]["shop"] for series in client.series("m")] == ["17", "south"]


def test_a_file_for_each_shop_makes_a_series_for_each(client, learn):
    for shop in ("north", "south"):
        learn([row for row in PAST if row["shop"] == shop])
    assert [series["n"] for series in client.series("m")] == [53, 53]


def test_a_model_that_the_release_taught_learns_only_the_added_rows(
    tmp_path, client, learn, service
):
    file = write_csv(tmp_path / "old.csv", PAST)
    # The release's own command, against this service: the ids are the command's.
    release.FIRST.cli("learn", str(file), "--target", "y", "--model", "m", "--url", service)
    assert f"Learned {len(NEXT)} rows" in learn(PAST + NEXT).stdout
    assert "time" not in client.describe("m").spec


def test_a_time_that_learn_chose_is_optional_and_one_declared_is_not(client, learn):
    untimed = [{"shop": "north", "y": 5}]
    learn(PAST)
    client.update("m", {"promo": 1}, 3)
    assert "Learned 1 row." in learn(untimed).stdout
    client.delete("m")
    learn(PAST, "--time", "date")
    assert 'needs a column "date"' in learn(untimed, code=1).stderr


@pytest.mark.parametrize("options", ["--no-time", "--time promo", "--series promo", "--step P1W"])
def test_a_forecaster_keeps_its_spec(learn, options):
    learn(PAST)
    assert "spec is fixed" in learn(PAST, *options.split(), code=1).stderr


def test_options_written_for_a_plain_model_still_work(client, learn):
    rows = [{**row, "shop": len(row["shop"]) + (row["shop"] < "p")} for row in PAST]
    options = ("--range", "shop=1:9", "--type", "shop=number", "--max-nodes", 1000, "--bound", 1e4)
    learn(rows, *options)
    assert "Learned 0 rows" in learn(rows, *options).stdout
    assert client.describe("m").spec["series"] == ["shop"]


def test_a_plain_model_does_not_forecast(learn):
    learn(PAST, "--no-time")
    assert "--time" in served(code=1).stderr
    assert "spec is fixed" in learn(PAST, "--time", "date", code=1).stderr


@pytest.mark.parametrize(
    "spelled",
    [
        lambda day: {"year": day.year, "month": day.month, "day": day.day},
        lambda day: {"yearweek": f"{day:%G%V}"},
    ],
)
def test_a_short_later_file_gives_its_time_as_the_first_did(tmp_path, client, learn, spelled):
    mondays = [date.fromordinal(date(2023, 1, 2).toordinal() + 7 * week) for week in range(56)]
    rows = [{**spelled(day), "y": 100 + 5 * week} for week, day in enumerate(mondays)]
    learn(rows[:54])
    assert learn(rows[54:55]).stderr.count("Warning") == 0
    assert client.series("m")[0]["last"].startswith(str(mondays[54]))
    [found] = printed_rows(
        run("predict", write_csv(tmp_path / "next.csv", rows[55:]), "--model", "m")
    )
    assert found["prediction"] == printed_rows(served())[0]["prediction"]


def test_weights_reach_the_service(client, learn):
    rows = [{"a": row % 5, "w": 1 + row % 3, "y": row % 7} for row in range(50)]
    learn(rows, "--weight", "w")
    model = Regressor()
    for row in rows:
        model.learn_one({"a": row["a"]}, row["y"], weight=row["w"])
    assert client.predict("m", {"a": 1}).prediction == model.predict_one({"a": 1})
