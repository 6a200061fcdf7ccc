import pytest

from chaintree import messages

ROWS = [{"x": {"a": i % 11, "sky": ["sun", "rain"][i % 2]}, "y": i % 11} for i in range(120)]


@pytest.fixture
def trained(http):
    http.post("/update", json={"model": "m", "observations": ROWS}).raise_for_status()
    return http


def test_a_put_makes_then_finds_then_conflicts(http):
    specs = [{"loss": "huber"}, {"loss": "huber"}, {"loss": "absolute"}]
    assert [http.put("/models/m", json=spec).status_code for spec in specs] == [201, 200, 409]


def test_a_put_with_no_body_means_the_default_spec(http):
    assert http.put("/models/m").status_code == 201
    assert http.put("/models/m", json={}).json() == {"name": "m", "created": False}


def test_a_description_holds_a_spec_that_can_be_put_again(trained):
    description = trained.get("/models/m").json()
    assert description.keys() == messages.Description.model_fields.keys() - {
        "checkpoint_fault",
        "started_afresh",
    }
    assert (description["n"], description["features"]["sky"]["type"]) == (120, "category")
    assert trained.put("/models/m", json=description["spec"]).status_code == 200


def test_models_are_listed_in_pages_and_searched(http):
    for name in ("b1", "a", "b2"):
        http.put(f"/models/{name}")

    def page(**query):
        answer = http.get("/models", params=query).json()
        return [model["name"] for model in answer["models"]], answer.get("next")

    names, after = page(limit=2)
    assert names == ["a", "b1"]
    assert page(limit=2, after=after) == (["b2"], None)
    assert page(search="b") == (["b1", "b2"], None)


def test_a_misnamed_cursor_is_refused(shared_http):
    response = shared_http.get("/models", params={"cursor": "m"})
    assert response.status_code == 422
    assert response.json()["detail"].startswith("cursor: unknown field")


def test_a_deleted_model_is_gone(trained, valkey):
    response = trained.delete("/models/m")
    assert (response.status_code, response.content) == (204, b"")
    assert valkey.client.keys("chaintree:{m}*") == []
    assert trained.get("/models/m").status_code == 404


def test_a_model_reports_its_metrics_predictions_and_curve(trained):
    metrics = trained.get("/models/m/metrics").json()
    assert (metrics["model"], metrics["n"]) == ("m", 120)
    assert trained.get("/models/m/predictions").json()["predictions"][-1]["y"] == ROWS[-1]["y"]
    assert trained.get("/models/m/curve").json()["feature"] == "a"
    assert trained.get("/models/m/curve?feature=sky").json()["type"] == "category"
    assert trained.get("/models/m/curve?feature=other").status_code == 404


def test_an_import_replaces_only_when_asked(trained):
    file = trained.get("/models/m/export").content
    paths = ["/models/copy/export", "/models/copy/export", "/models/copy/export?replace=true"]
    assert [trained.put(path, content=file).status_code for path in paths] == [201, 409, 200]
    original, copy = (
        trained.post("/predict", json={"model": name, "x": {"a": 4}}).json()["prediction"]
        for name in ("m", "copy")
    )
    assert original == copy


def test_a_damaged_upload_is_the_callers_fault_and_harms_nothing(trained):
    file = trained.get("/models/m/export").content
    response = trained.put("/models/m/export?replace=true", content=file[:-40])
    assert (response.status_code, response.json()["error"]) == (422, "DamagedModel")
    assert trained.get("/models/m").json()["n"] == 120


def test_a_stored_model_of_a_newer_format_is_a_conflict(http, serve, valkey):
    http.put("/models/m")
    valkey.client.hset("chaintree:{m}:model", "format", 999)
    response = serve().post("/predict", json={"model": "m", "x": 1})
    assert (response.status_code, response.json()["error"]) == (409, "NewerFormat")
