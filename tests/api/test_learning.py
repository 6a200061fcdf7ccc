import pytest

from chaintree import Regressor

ROWS = [{"x": {"a": i % 7, "kind": f'k"{i % 3}}},{{\\'}, "y": i % 7 * 2.5} for i in range(600)]


def post(http, path, **body):
    return http.post(path, json={"model": "m", **body}).raise_for_status().json()


def test_an_update_answers_what_was_predicted_before_it(http):
    first = post(http, "/update", x={"a": 1}, y=3)
    assert first == {"model": "m", "n": 1, "prediction": 0, "duplicate": False}
    predicted = post(http, "/predict", x={"a": 2})
    assert predicted.keys() == {"model", "n", "prediction", "notices"}
    assert post(http, "/update", x={"a": 2}, y=4)["prediction"] == predicted["prediction"]


def test_a_repeated_id_is_a_duplicate(http):
    post(http, "/update", x=1, y=3, id="a")
    again = post(http, "/update", x=1, y=3, id="a")
    assert again == {"model": "m", "n": 1, "prediction": None, "duplicate": True}
    rows = [{"x": 1, "y": 3, "id": "a"}, {"x": [2], "y": 4, "id": "b"}]
    batch = post(http, "/update", observations=rows)
    assert batch.keys() == {"model", "n", "predictions", "duplicates"}
    assert (batch["n"], batch["duplicates"], batch["predictions"][0]) == (2, 1, None)


def test_a_late_label_answers_what_was_served(http):
    post(http, "/update", observations=ROWS[:50])
    served = post(http, "/predict", x={"a": 3}, id="late")["prediction"]
    post(http, "/update", observations=ROWS[50:100])
    assert post(http, "/update", id="late", y=7)["prediction"] == served


def test_a_label_for_no_prediction_names_label_ttl(shared_http):
    response = shared_http.post("/update", json={"model": "m", "id": "never", "y": 1})
    assert response.status_code == 404
    assert "label_ttl" in response.json()["detail"]


def test_a_large_batch_gives_the_librarys_numbers(http):
    regressor = Regressor()
    xs, ys = [row["x"] for row in ROWS], [row["y"] for row in ROWS]
    learned = post(http, "/update", observations=ROWS)
    assert learned["predictions"] == list(regressor.learn_many(xs, ys))
    predicted = post(http, "/predict", observations=[{"x": x} for x in xs], coverage=0.8)
    assert predicted["predictions"] == list(regressor.predict_many(xs))
    assert predicted["intervals"][0] == list(regressor.interval_one(xs[0], 0.8))


def test_an_interval_is_null_until_enough_rows_are_known(shared_http):
    assert post(shared_http, "/predict", x={"a": 1}, coverage=0.9)["interval"] is None
    assert "intervals" not in post(shared_http, "/predict", observations=[{"x": {"a": 1}}])


def test_predicting_from_an_unknown_model_says_how_to_make_one(shared_http):
    response = shared_http.post("/predict", json={"model": "other", "x": 1})
    assert (response.status_code, response.json()["error"]) == (404, "NotFound")
    assert "/update" in response.json()["detail"]


@pytest.mark.parametrize("path", ["/update", "/predict"])
def test_an_empty_batch_changes_nothing(shared_http, path):
    answer = post(shared_http, path, observations=[])
    assert (answer["n"], answer["predictions"]) == (1, [])


def test_a_batch_that_the_model_refuses_lists_its_rows(http):
    http.put("/models/m", json={"loss": "logistic"})
    rows = [{"x": 1, "y": 1}, {"x": 1, "y": 0.5}, {"x": 1, "y": 0}]
    response = http.post("/update", json={"model": "m", "observations": rows})
    assert (response.status_code, response.json()["rows"]) == (422, [1])
    predicted = post(http, "/predict", x=1)
    assert (predicted["n"], predicted["prediction"]) == (0, 0.5)
