"""What a model can do, it does alike in `Regressor` and, through HTTP, in both clients."""

import warnings
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest

from chaintree import ChaintreeWarning, InvalidInput, NotFound, Regressor, TooLarge
from tests.support.regressors import mixed_stream
from tests.support.shops import SPEC, day, sales
from tests.support.waiting import wait_until

X, Y = mixed_stream(150)
SALES = sales(shops=2, days=40)


def both(client, rows, **spec):
    """A `Regressor` that has learned what the service's model `m` now has."""
    client.create("m", **spec)
    client.update_many("m", rows)
    model = Regressor(**spec)
    model.learn_many([row["x"] for row in rows], [row["y"] for row in rows])
    return model


@pytest.fixture
def table(client):
    return both(client, [{"x": x, "y": y} for x, y in zip(X, Y, strict=True)])


@pytest.mark.parametrize("is_forecaster", [False, True])
def test_quantiles_and_reasons_of_one_row_and_of_batches(connect, service, is_forecaster):
    client = connect(service.base_url, batch_rows=64)
    if is_forecaster:
        model = both(client, SALES, **SPEC)
        rows = [{"shop": n % 2, "date": day(40 + n // 2), "offer": n % 3 == 0} for n in range(70)]
    else:
        model, rows = both(client, [{"x": x, "y": y} for x, y in zip(X, Y, strict=True)]), X[:70]
    levels = np.array([0.1, 0.9])
    one = client.predict("m", rows[0], quantiles=levels)
    assert one.quantiles == model.quantiles_one(rows[0], levels)
    assert one.quantiles["0.1"] < one.quantiles["0.9"]
    many = client.predict_many("m", [{"x": x} for x in rows], quantiles=levels, explain=True)
    assert many.quantiles == model.quantiles_many(rows, levels)
    for at in (0, 69):
        explained = model.explain_one(rows[at])
        assert client.explain_one("m", rows[at]) == explained
        assert list(explained.values()) == [
            many.predictions[at],
            many.baseline[at],
            many.effects[at],
        ]
        total = explained["baseline"] + sum(explained["effects"].values())
        assert total == pytest.approx(explained["prediction"])


def test_too_much_to_explain_is_refused_and_a_client_sends_less(connect, service):
    client = connect(service.base_url)
    x = dict.fromkeys(map(str, range(1000)), 1)
    client.create("m", learner="chaining", features={name: {} for name in x})
    body = {"model": "m", "observations": [{"x": {}}] * 2, "explain": True}
    refused = service.post("/predict", json=body)
    assert (refused.status_code, refused.json()["error"]) == (413, TooLarge.__name__)
    assert len(client.predict_many("m", body["observations"], explain=True).baseline) == 2


def test_notices_are_in_the_answer_and_are_warned_of_once(client, table):
    slip = X[0] | {"a": 70, "shpo": "n"}
    said = []
    for predict in (table.predict_one, lambda x: client.predict("m", x)):
        with pytest.warns(ChaintreeWarning) as caught:
            answers = [predict(X[0]), predict(slip), predict(slip)]
        said.append([str(each.message) for each in caught])
    assert said[0] == said[1] == [f"{n['kind']}: {n['message']}" for n in answers[2].notices]
    assert [notice["kind"] for notice in answers[2].notices] == ["unknown_feature", "out_of_range"]
    assert answers[0].notices == []
    assert client.predict_many("m", [{"x": X[0]}, {"x": slip}]).notices == answers[2].notices


def test_a_client_s_loop_of_predicting_and_learning_is_not_warned(client):
    client.create("m")
    with warnings.catch_warnings():
        warnings.simplefilter("error", ChaintreeWarning)
        for x, y in zip(X[:8], Y, strict=False):
            answer = client.predict("m", x)
            client.update("m", x, y)
    assert answer.notices[0]["kind"] == "untrained"


def test_long_ids_are_apart_over_http(client):
    ids = [2**64 - 1, 2**64 - 2]
    rows = [{"x": {"date": day(n), "shop": id}, "y": n} for n in range(3) for id in ids]
    model = both(client, rows, **SPEC)
    assert client.series("m") == model.series()
    assert {each["key"]["shop"] for each in model.series()} == set(map(str, ids))


def test_a_service_reads_long_ids_in_json_itself(service):
    service.put("/models/m", json={"features": {"id": {"type": "category"}}})
    service.post("/update", json={"model": "m", "x": {"id": 2**63 + 1}, "y": 1}).raise_for_status()
    assert service.get("/models/m").json()["features"]["id"]["levels"] == [str(2**63 + 1)]


def test_only_a_forecaster_takes_a_label_that_is_not_known(client, table):
    for gap in (None, float("nan")):
        for learn in (table.learn_one, lambda x, y: client.update("m", x, y)):
            with pytest.raises(InvalidInput, match=r"^y: "):
                learn(X[0], gap)
    for learn in (table.learn_one, table.learn_many, lambda x: client.update("m", x)):
        with pytest.raises(InvalidInput, match="y: Field required"):
            learn([0.5])
    assert client.describe("m").n == table.n == len(X)


def test_labels_that_do_not_wait_are_listed_by_their_places(connect, service):
    client = connect(service.base_url, batch_rows=2)
    client.update("m", 1, 1)
    said = client.predict("m", {"0": 3}, id=7, coverage=0.5)
    served = client.served("m", 7)
    assert (served.id, served.x, served.prediction) == ("7", {"0": 3}, said.prediction)
    labels = [{"id": id, "y": 1} for id in ("lost", 7, "gone")]
    with pytest.raises(NotFound):
        client.update_many("m", labels)
    done = client.update_many("m", labels, skip_unknown=True)
    assert (done.n, done.unknown, done.predictions) == (2, [0, 2], [None, said.prediction, None])
    assert client.update("m", id="lost", y=1, skip_unknown=True).unknown == [0]
    with pytest.raises(NotFound):
        client.served("m", 7)


@pytest.mark.parametrize("ids", [True, False])
def test_an_export_holds_its_ids_if_asked(client, ids):
    client.update("m", 1, 1, id="learned")
    client.predict("m", 2, id="waits")
    client.restore("copy", client.export("m", ids=ids))
    assert client.update("copy", 1, 1, id="learned").duplicate == ids
    assert client.update("copy", id="waits", y=1, skip_unknown=True).unknown == [0] * (not ids)


@pytest.mark.parametrize(
    "asked",
    [
        {"start": date(2025, 2, 12), "quantiles": [0.9]},
        {"by": [], "coverage": 0.8},
        {"by": "shop", "cumulative": True, "explain": True},
    ],
)
def test_forecasts_as_rows_and_as_frames(client, asked):
    model = both(client, SALES, **SPEC)
    plan = pd.DataFrame({"shop": [1], "date": pd.to_datetime([day(42)]), "offer": [1]})
    assert client.forecast("m", 3, plan, **asked).rows("date") == model.forecast(3, plan, **asked)
    frame = model.forecast(3, plan, like=plan, **asked)
    assert client.forecast("m", 3, plan, like=plan, **asked).equals(frame)
    assert len(plan.merge(frame)) == 1


def test_a_forecast_s_notices_are_warned_of(client):
    model = both(client, SALES[:6], **SPEC)
    for forecast in (model.forecast, partial(client.forecast, "m")):
        with pytest.warns(ChaintreeWarning, match="^untrained: "):
            forecast(2)


def test_a_label_that_is_not_known_moves_the_clock(client):
    gaps = [{"x": {"shop": 0, "date": day(40 + n)}, "y": y} for n, y in enumerate([None, np.nan])]
    model = both(client, SALES + gaps, **SPEC)
    last = {"shop": 0, "date": day(42)}
    assert client.update("m", last, None).prediction == model.learn_one(last, None)
    assert client.forecast("m", 1, series=0).rows("date") == model.forecast(1, series=0)
    assert model.forecast(1, series=0)[0]["date"] == day(43)


def test_rows_that_are_counted_in_a_zone_with_holidays_need_no_label(client):
    spec = {"time": "at", "step": timedelta(days=1), "aggregate": "count", "holidays": "DE"}
    times = pd.date_range("2025-03-20", periods=90, freq="5h", tz="Europe/Berlin")
    model, rows = Regressor(**spec), [{"at": at} for at in times]
    client.create("m", **spec)
    model.learn_many(rows[:-1])
    client.update_many("m", [{"x": x} for x in rows[:-1]])
    assert client.update("m", rows[-1]).prediction == model.learn_one(rows[-1])
    assert client.forecast("m", 2).rows("at") == model.forecast(2)
    assert model.forecast(2)[1]["at"].endswith("+02:00")


def test_an_unknown_country_is_refused_with_near_ones(client):
    for make in (Regressor, partial(client.create, "m")):
        with pytest.raises(InvalidInput, match="'ES-MD "):
            make(time="t", holidays=["ES-MAD"])


def test_an_anomaly_is_listed_counted_and_forgotten(client, service):
    spike = {"x": {"shop": 1, "date": day(100), "offer": 0}, "y": 4000.0}
    model = both(client, [*sales(shops=2, days=100), spike], **SPEC)
    page = client.anomalies("m")
    assert page.anomalies == model.anomalies()
    assert (page.anomalies[-1]["y"], page.anomalies[-1]["kind"]) == (4000, "spike")
    assert client.anomalies("m", page.next).anomalies == []
    assert client.describe("m").status.state == "anomalous"
    counted = 'chaintree_model_anomalies_total{kind="spike",model="m"} 1.0'
    wait_until(lambda: counted in service.get("/metrics").text, "its summary")

    for what, counts in [((1, date(2025, 4, 11)), (0, 1)), (([{"shop": 0}],), (1, 100))]:
        done = client.forget("m", *what)
        assert done.model_dump() == {"model": "m", **model.forget(*what)}
        assert (done.series, done.values) == counts
    assert client.forecast("m", 2).rows("date") == model.forecast(2)
    for forget in (model.forget, partial(client.forget, "m")):
        with pytest.raises(InvalidInput, match="give series, start or end"):
            forget()
