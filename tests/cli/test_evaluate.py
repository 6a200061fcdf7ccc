import gzip
import json
import math
import os
import pty
import random
import re
import subprocess
import sys
import termios
from contextlib import suppress
from typing import get_args

import pytest

from chaintree import Regressor
from chaintree.cli.evaluate import evaluate
from chaintree.learn import spec
from tests.support.commands import SALES_SPEC, run, sales, shops, write_csv
from tests.support.processes import CHAINTREE

X, Y = sales(300)


@pytest.fixture
def file(tmp_path):
    return write_csv(tmp_path / "sales.csv", X, Y)


def timeless(metrics):
    return {**metrics, "history": [{**point, "time": 0} for point in metrics["history"]]}


def metrics_of(*arguments, **details):
    result = run("evaluate", *arguments, "--target", "y", "--json", **details)
    return timeless(json.loads(result.stdout))


def figures(report, label):
    found = re.search(rf"^  {label}  +([\d.,]+) +([\d.,]+)", report, re.MULTILINE)
    return [float(figure.replace(",", "")) for figure in found.groups()]


def errors(predictions, labels):
    gaps = [abs(p - y) for p, y in zip(predictions, labels, strict=True)]
    expected = [math.hypot(*gaps) / math.sqrt(len(gaps)), sum(gaps) / len(gaps)]
    return pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "fields"),
    [
        ("", {}),
        ("--loss pinball --quantile 0.9 --seed 3", {"loss": "pinball", "quantile": 0.9, "seed": 3}),
        (
            "--learner chaining --horizon 1e3 --range PRICE=0:3000 --ignore when",
            {
                "learner": "chaining",
                "horizon": 1000,
                "features": {
                    **SALES_SPEC["features"],
                    "price": {"low": 0, "high": 3000},
                    "when": {"type": "ignore"},
                },
            },
        ),
    ],
)
def test_the_metrics_are_the_regressors_on_the_same_rows(file, options, fields):
    model = Regressor(**SALES_SPEC | fields)
    model.learn_many(X, Y)
    assert metrics_of(file, "--no-time", *options.split()) == timeless(model.metrics())


def test_every_field_and_choice_of_the_spec_is_an_option():
    options = {option.name: option for option in evaluate.params}
    assert set(spec.Spec.model_fields) - {"features", "files", "time_optional"} <= set(options)
    choices = {"learner": spec.LearnerName, "loss": spec.LossName, "roots": spec.Roots}
    for name, literal in choices.items():
        assert tuple(options[name].type.choices) == get_args(literal)


def test_standard_input_is_read_like_a_file(file):
    assert metrics_of("-", input=gzip.compress(file.read_bytes())) == metrics_of(file)


def test_the_headers_letter_case_changes_no_number(file):
    shouted = file.read_text().replace("zip", "ZIP", 1)  # which would sort before "price"
    assert metrics_of("-", input=shouted)["loss"] == metrics_of(file)["loss"]


def test_the_report_has_the_columns_the_errors_and_the_features(file):
    result = run("evaluate", file, "--target", "y", "--no-time")
    predictions = Regressor(**SALES_SPEC).learn_many(X, Y)
    assert re.search(r"when +datetime\n +price +number\n +zip +category", result.stdout)
    assert figures(result.stdout, "chaintree") == errors(predictions[30:], Y[30:])
    assert figures(result.stdout, "the previous value") == errors(Y[29:-1], Y[30:])
    means = [sum(Y[:row]) / row for row in range(30, 300)]
    assert figures(result.stdout, "the mean so far") == errors(means, Y[30:])
    assert re.search(r"mattered most:\n +price", result.stdout)


def test_with_a_delay_no_predictor_sees_a_label_early(file):
    assert figures(
        run("evaluate", file, "--target", "y", "--delay", 5).stdout, "the last value known"
    ) == errors(Y[24:-6], Y[30:])
    blind = metrics_of(file, "--no-time", "--delay", 300)
    assert (blind["n"], blind["loss"]) == (300, pytest.approx(sum(y * y for y in Y)))


def test_a_reference_column_is_scored_and_not_learned(tmp_path, file):
    rows = [{**x, "old": y + 1} for x, y in zip(X, Y, strict=True)]
    metrics = metrics_of(write_csv(tmp_path / "old.csv", rows, Y), "--reference", "old")
    assert metrics["loss"] == metrics_of(file)["loss"]
    assert metrics["regret"]["reference"] == pytest.approx(metrics["loss"] - 300)


def test_a_weight_column_weighs_the_rows(tmp_path):
    weights = [1 + row % 3 for row in range(300)]
    rows = [{**x, "w": weight} for x, weight in zip(X, weights, strict=True)]
    model = Regressor(**SALES_SPEC)
    model.learn_many(X, Y, weight=weights)
    file = write_csv(tmp_path / "weighted.csv", rows, Y)
    assert metrics_of(file, "--no-time", "--weight", "w") == timeless(model.metrics())


def test_series_are_found_and_each_has_its_own_previous_value(tmp_path):
    rows = shops(100, names="ab")
    result = run("evaluate", write_csv(tmp_path / "shops.csv", rows), "--target", "y")
    assert '2 series, named by "shop"' in result.stdout and "series by series" in result.stdout
    later = [at for at in range(200) if at % 100 >= 10]
    previous = errors([rows[at - 1]["y"] for at in later], [rows[at]["y"] for at in later])
    assert figures(result.stdout, "the previous value") == previous


def test_a_table_with_a_date_in_it_is_evaluated_as_a_table(tmp_path):
    rows = [{**x, "when": f"2024-01-{1 + row % 9:02}"} for row, x in enumerate(X)]
    file = write_csv(tmp_path / "sold.csv", rows, [y + row % 2 for row, y in enumerate(Y)])
    assert metrics_of(file) == metrics_of(file, "--no-time")
    assert re.search("plain table.*--aggregate", run("evaluate", file, "--target", "y").stdout)


def test_a_column_that_moves_with_the_target_is_named_and_a_promotion_is_not(tmp_path):
    result = run("evaluate", write_csv(tmp_path / "shops.csv", shops(100)), "--target", "y")
    assert "--ignore customers" in result.stderr and "promo" not in result.stderr


@pytest.mark.parametrize("formula", [lambda a, b: a + b, lambda a, b: a * b])
def test_parts_that_make_the_target_are_named(tmp_path, formula):
    chance = random.Random(0)
    rows = [{name: chance.randrange(50, 500) for name in "abc"} for _ in range(100)]
    file = write_csv(tmp_path / "parts.csv", rows, [formula(x["a"], x["c"]) for x in rows])
    assert "give --ignore a --ignore c." in run("evaluate", file, "--target", "y").stderr


def test_a_shared_trend_is_no_leak(tmp_path):
    chance = random.Random(0)
    rows = [{"when": x["when"], "people": row + chance.gauss(0, 3)} for row, x in enumerate(X)]
    file = write_csv(tmp_path / "trend.csv", rows, [row + chance.gauss(0, 3) for row in range(300)])
    assert "leak" not in run("evaluate", file, "--target", "y").stderr


def test_rows_with_no_target_are_skipped_and_counted():
    result = run("evaluate", "-", "--target", "y", "--json", input="a,y\n1,2\n2,NA\n3,\n4,5\n")
    assert json.loads(result.stdout)["n"] == 2
    assert "skipped 2 rows" in result.stderr


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a,y\n", "", "no rows"),
        ("a,y\n1,NA\n", "", 'no row has a value for "y"'),
        ("a,y\n1,-9\n", "--missing -9.0", 'no row has a value for "y"'),
        ("a,y\n1,0\n1,2\n", "--loss logistic", "0 or 1"),
        ("a,y\n1,2\n", "--quantile 0.9", "pinball"),
        ("a,y\n1,2\n", "--ignore b", '--ignore: there is no column "b"'),
        ("a,y\n1,2\n", "--ignore y", "is the target"),
        ("a,w,y\n1,1,2\n1,0,2\n", "--weight w", "line 3: a weight must be above 0"),
        ("a,y\n1,2\n", "--steps 3", "--time"),
        ("a,y\n2024-01-01,2\n2024-01-02,2\n", "--steps 3", "too few"),
        ("a,y\n1,2\n", "--no-time --holidays DE", "--holidays contradict"),
        ("a,y\n1,2\n", "--no-time --series a", "contradict"),
        ("a,y\n1,2\n", "--learner chaining --time a", "--learner auto"),
        ("a,y\n1,2\n", "--plot picture.doc", ".png"),
        ("a,y\n1,2\n", "--plot no/such/folder.png", "no folder"),
    ],
)
def test_a_mistake_gets_a_line_that_names_it(text, options, cause):
    result = run("evaluate", "-", "--target", "y", *options.split(), input=text, code=1)
    assert result.stdout == ""
    assert cause in result.stderr.splitlines()[-1]


def test_names_stay_text_on_the_terminal_and_in_the_plot(tmp_path):
    target, plot = "$\\frac{$ 売上", tmp_path / "plot.svg"
    rows = "".join(f"{row % 7},{row % 7 * 2}\n" for row in range(100))
    text = f"\x1b]0;a\x07\x9b2J,{target}\n{rows}\x1b[2J,1\n"
    result = run("evaluate", "-", "--target", target, "--plot", plot, input=text)
    assert "\\x1b]0;a\\x07\\x9b2J" in result.stdout
    assert result.output.replace("\n", "").isprintable()
    assert f"predictions of {target}" in plot.read_text()


@pytest.mark.parametrize("labels", [[1], [3, 3, 3], [1e308, -1e308, 5, 1e-300]])
def test_any_labels_can_be_reported_and_drawn(tmp_path, labels):
    text = "y\n" + "\n".join(map(str, labels))
    result = run("evaluate", "-", "--target", "y", "--plot", tmp_path / "plot.png", input=text)
    assert "nan" not in result.stdout
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_terminal_gets_progress_bars(file):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [CHAINTREE, "forecast", file, "--target", "y", "--steps", "3"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 0
    assert all(doing in shown for doing in (b"Reading", b"Sorting", b"Learning", b"Forecasting"))


def test_help_loads_nothing_heavy():
    code = "import sys, chaintree.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "httpx", "fastapi", "redis", "matplotlib"} & set(loaded)
