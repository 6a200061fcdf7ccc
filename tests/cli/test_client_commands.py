import csv
import io
import json
import re
import signal
import subprocess
from datetime import datetime

import pytest

from chaintree import Client, Regressor
from tests.support.app import running_app
from tests.support.commands import SALES_SPEC, run, sales, write_csv
from tests.support.processes import CHAINTREE
from tests.support.proxy import Proxy
from tests.support.waiting import free_port

TOKEN = "a-token-for-these-tests"
X, Y = sales(2500)


@pytest.fixture(scope="module")
def service(valkey):
    valkey.client.flushall()
    with running_app(valkey.url, token=TOKEN) as http:
        yield http.base_url


@pytest.fixture(autouse=True)
def client(service, monkeypatch):
    monkeypatch.setenv("CHAINTREE_URL", str(service))
    monkeypatch.setenv("CHAINTREE_TOKEN", TOKEN)
    with Client(str(service), TOKEN) as client:
        yield client
        for model in client.models():
            client.delete(model.name)


@pytest.fixture
def file(tmp_path):
    return write_csv(tmp_path / "sales.csv", X, Y)


@pytest.fixture(scope="module")
def trained():
    model = Regressor(**SALES_SPEC)
    model.learn_many(X, Y)
    return model


def learn(file, *options, **details):
    """As a plain table. test_served_forecasts.py has the forecasters."""
    return run("learn", file, "--target", "y", "--model", "m", "--no-time", *options, **details)


def predict(text, *options, **details):
    result = run("predict", "-", "--model", "m", *options, input=text, **details)
    result.rows = list(csv.reader(io.StringIO(result.stdout)))
    return result


def progress(metrics):
    return metrics["n"], metrics["loss"]


def test_a_learned_file_makes_the_regressors_model(client, file, trained):
    assert "Learned 2,500 rows" in learn(file).stdout
    assert progress(client.metrics("m")) == progress(trained.metrics())
    assert client.describe("m").features["zip"]["type"] == "category"


def test_a_file_sent_twice_is_learned_once_unless_asked(client):
    text = "a,y\n1,2\n1,2\n"
    learn("-", input=text)
    assert "--run" in learn("-", input=text).stderr
    assert client.describe("m").n == 2
    learn("-", "--run", "again", input=text)
    assert client.describe("m").n == 4


def test_of_a_file_that_has_grown_only_the_new_rows_are_learned(tmp_path, client, trained):
    learn(write_csv(tmp_path / "log.csv", X[:1200], [*Y[:1100], *[None] * 100]))
    assert "Learned 1,400 rows" in learn(write_csv(tmp_path / "log.csv", X, Y)).stdout
    assert progress(client.metrics("m")) == progress(trained.metrics())


def test_files_that_only_start_alike_are_both_learned_whole(client):
    learn("-", input="a,y\n" + "0,0\n" * 5 + "1,2\n" * 30)
    learn("-", input="a,y\n" + "0,0\n" * 5 + "3,4\n" * 30)
    assert client.describe("m").n == 70


def test_a_batch_whose_reply_is_lost_is_learned_once(service, client, file, trained):
    with Proxy(service.port) as proxy:
        dropped = proxy.drop_reply_to([b"POST /update"])
        result = learn(file, "--url", f"http://127.0.0.1:{proxy.port}")
    assert dropped.done()
    assert "2,500 in all" in result.stdout
    assert progress(client.metrics("m")) == progress(trained.metrics())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_says_how_to_go_on(service, client, file, trained, number):
    with Proxy(service.port) as proxy:
        # The second batch has been sent whole, so the command cannot know that it will be learned.
        proxy.before([X[1999]["when"].encode()], lambda _port: process.send_signal(number))
        url = f"http://127.0.0.1:{proxy.port}"
        command = [CHAINTREE, "learn", file, "--target", "y", "--model", "m", "--url", url]
        command.append("--no-time")
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        [line] = process.communicate()[1].splitlines()
    assert process.returncode == 130
    assert line.endswith("--skip 1000")
    learn(file, *line.split()[-2:])
    assert progress(client.metrics("m")) == progress(trained.metrics())


def test_a_file_that_cannot_be_learned_changes_nothing(client):
    learn("-", "--loss", "logistic", input="a,y\n" + "1,0\n" * 1500 + "1,2\n", code=1)
    learn("-", input="when,y\n01/02/2024,1\n", code=1)
    assert client.models() == []


def test_an_existing_model_keeps_its_spec_and_its_names(client):
    client.create("m", loss="absolute")
    client.update("m", {"Price": 1}, 2)
    assert "loss absolute" in learn("-", "--loss", "huber", input="a,y\n1,2\n", code=1).stderr
    learn("-", input="PRICE ,y\n1,2\n")
    assert {name: f["rows"] for name, f in client.describe("m").features.items()} == {"Price": 2}


def test_row_k_is_predicted_k_rows_ahead_across_batches(tmp_path, client):
    rows, labels = [{"a": row % 5} for row in range(1200)], [row // 40 for row in range(1200)]
    learn(write_csv(tmp_path / "past.csv", rows, labels))
    found = predict(write_csv(tmp_path / "next.csv", rows).read_text(), "--coverage", 0.9).rows
    queries = [{"x": x, "ahead": k} for k, x in enumerate(rows, start=1)]
    expected = client.predict_many("m", queries, coverage=0.9)
    assert found[0] == ["a", "prediction", "prediction_low", "prediction_high"]
    assert [float(row[1]) for row in found[1:]] == expected.predictions
    assert [(float(row[2]), float(row[3])) for row in found[1:]] == expected.intervals


def test_predictions_come_with_quantiles_reasons_and_notices(file, trained):
    learn(file)
    text = f"when,price,zip\n{X[-1]['when']},{X[-1]['price']},12345\n{X[-1]['when']},9e9,12345\n"
    result = predict(text, "--quantiles", "0.1,0.9", "--explain")
    found, x = dict(zip(*result.rows[:2], strict=True)), {**X[-1], "zip": "12345"}
    assert float(found["prediction_q0.9"]) == trained.quantiles_one(x, [0.9])["0.9"]
    effects = {k[len("effect_") :]: float(v) for k, v in found.items() if k.startswith("effect_")}
    assert effects == trained.explain_one(x)["effects"]
    assert result.stderr.count("Warning: out_of_range: ") == 1


def test_a_short_file_is_read_as_the_learned_one_was_wherever_the_model_goes(tmp_path, trained):
    lines = [
        f"{datetime.fromisoformat(x['when']):%d/%m/%Y %H:%M};{x['price']};{x['zip']};{y}"
        for x, y in zip(X, Y, strict=True)
    ]
    learn("-", "--missing", -200, input="\n".join(["when;price;zip;y", *lines]).replace(".", ","))
    run("import", "m", "-", "--replace", input=run("export", "m", "-").stdout_bytes)
    found = predict("WHEN;Price;Zip\n01/07/2025 06:00;1.234;12345\n02/07/2025 06:00;-200;12345\n")
    rows = [
        {"when": "2025-07-01T06:00:00", "price": 1234, "zip": "12345"},
        {"when": "2025-07-02T06:00:00", "price": None, "zip": "12345"},
    ]
    assert [float(row[3]) for row in found.rows[1:]] == trained.predict_many(rows, [1, 2]).tolist()
    assert "--dates" in found.stderr and "--decimal" in found.stderr


def test_a_doubt_that_the_model_cannot_settle_is_not_guessed(client):
    client.update("m", X[0], 1)
    result = predict("when,price,zip\n01/02/2024,1,1\n", code=1)
    assert result.stdout == ""
    assert "--dates day-first" in result.stderr


def test_cells_are_kept_and_none_becomes_a_formula(client):
    client.update("m", {"a": 1}, -7)
    found = predict('a,=note,prediction\n-1.50,=1+1,x\n,"b, c",\n2,d,e,f\n')
    assert [row[:3] for row in found.rows] == [
        ["a", "'=note", "prediction"],
        ["-1.50", "'=1+1", "x"],
        ["", "b, c", ""],
        ["2", "d", "e"],
    ]
    assert found.rows[0][3] == "prediction (2)"
    assert float(found.rows[1][3]) < 0
    assert found.rows[3][3:] == ["", "f"]


def test_features_that_the_file_lacks_are_named(client):
    client.update("m", {"a": 1, "b": 2}, 3)
    assert 'no column for "b"' in predict("a,c\n1,2\n").stderr
    assert "none of the model's features" in predict("c,d\n1,2\n", code=1).stderr


def test_a_closed_pipe_ends_predict_with_one_line(file):
    learn(file)
    command = [CHAINTREE, "predict", file, "--model", "m"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b"Stopped: the output was closed\n"
    assert process.returncode == 141


def test_models_are_listed_as_a_table_or_as_json(client):
    assert run("models").stdout == ""
    client.update("north", 1, 2)
    client.create("south")
    assert re.search(
        r"^north +learning +1 +auto.*\nsouth +\w+ +0 ", run("models").stdout, re.MULTILINE
    )
    listed = json.loads(run("models", "--json", "--search", "nor").stdout)["models"]
    assert [(model["name"], model["n"]) for model in listed] == [("north", 1)]


def test_a_model_moves_between_the_library_and_the_service(tmp_path, client, trained):
    trained.save(tmp_path / "in")
    run("import", "m", tmp_path / "in")
    run("export", "m", tmp_path / "out")
    expected = trained.predict_one(X[0])
    assert client.predict("m", X[0]).prediction == expected
    assert Regressor.load(tmp_path / "out").predict_one(X[0]) == expected


def test_import_replaces_a_model_only_when_asked_and_with_a_sound_file(tmp_path, client, trained):
    saved = tmp_path / "saved"
    trained.save(saved)
    client.update("m", 1, 2)
    assert "--replace" in run("import", "m", saved, code=1).stderr
    run("import", "m", "-", "--replace", input=saved.read_bytes()[:-100], code=1)
    assert client.describe("m").n == 1
    run("import", "m", saved, "--replace")
    assert client.describe("m").n == 2500


def test_a_failed_export_leaves_the_old_file(tmp_path):
    (tmp_path / "old").write_text("kept")
    run("export", "absent", tmp_path / "old", code=1)
    assert (tmp_path / "old").read_text() == "kept"


def test_a_wrong_token_or_address_is_one_line():
    assert "CHAINTREE_TOKEN" in run("models", "--token", "wrong", code=1).stderr
    [line] = run("models", "--url", f"http://127.0.0.1:{free_port()}", code=3).stderr.splitlines()
    assert "chaintree serve" in line
