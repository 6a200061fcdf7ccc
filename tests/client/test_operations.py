import inspect
from datetime import datetime
from uuid import uuid4

import numpy as np
import pandas as pd
import pytest

from chaintree import (
    Client,
    Conflict,
    DamagedModel,
    Forbidden,
    InvalidInput,
    NotFound,
    Regressor,
    Unauthorized,
)
from chaintree.service.models import Models
from tests.support.app import running_app

ROWS = [{"x": {"a": i % 7}, "y": i % 7 + i % 2} for i in range(150)]


def test_a_repeated_id_is_learned_once(client):
    first = client.update("demand", x=0.5, y=3.0, id="a")
    again = client.update("demand", x=0.5, y=3.0, id="a")
    assert (first.model, first.n, first.prediction, first.duplicate) == ("demand", 1, 0, False)
    assert (again.n, again.prediction, again.duplicate) == (1, None, True)


def test_a_whole_number_is_the_id_that_it_spells(client):
    client.update("m", 1, 2, id=np.int64(7))
    assert client.update_many("m", [{"x": 1, "y": 2, "id": id} for id in (7, "7")]).duplicates == 2


def test_a_notebook_shows_the_address_and_each_methods_result():
    with Client("http://me:s3cret@127.0.0.1:1/ml/", token="s3cret") as client:
        assert repr(client) == "Client('http://127.0.0.1:1/ml/')"
        signature = inspect.signature(client.export)
    assert str(signature) == "(name: str, *, ids: bool = False) -> bytes"


def test_a_label_may_follow_its_prediction(client):
    client.update_many("m", ROWS)
    order = uuid4()
    served = client.predict("m", {"a": 3}, id=order, coverage=0.9)
    assert served.interval[0] <= served.prediction <= served.interval[1]
    assert client.update("m", id=order, y=3, reference=2).prediction == served.prediction
    assert client.metrics("m")["regret"]["reference"] is not None


def test_pythons_values_are_read_as_the_regressor_reads_them(client):
    regressor = Regressor()
    for i in range(40):
        x = {
            "at": datetime(2026, 1, 1, i % 24),
            "a": np.float32(i) if i % 5 else np.nan,
            "b": np.int64(i % 3),
            "open": np.bool_(i % 2),
        }
        assert client.update("m", x, np.float64(i)).prediction == regressor.predict_one(x)
        regressor.learn_one(x, np.float64(i))
    assert client.describe("m").features["at"]["type"] == "datetime"
    theirs = client.metrics("m")
    assert theirs.keys() == regressor.metrics().keys()
    assert theirs["regret"] == regressor.metrics()["regret"]


def test_a_model_is_made_described_moved_and_deleted(client):
    spec = {"loss": "pinball", "quantile": np.float64(0.9), "features": {"a": {"low": 0}}}
    assert client.create("m", **spec, files={"missing": ["-200"]}).created
    assert not client.create("m", **client.describe("m").spec).created
    assert client.describe("m").spec["quantile"] == 0.9
    client.update_many("m", ROWS)
    file = client.export("m")
    with pytest.raises(Conflict):
        client.restore("m", file)
    with pytest.raises(DamagedModel):
        client.restore("m", file[:100], replace=True)
    assert not client.restore("m", file, replace=True).created
    client.delete("m")
    with pytest.raises(NotFound):
        client.predict("m", 1)
    assert client.restore("m", file).created
    assert client.describe("m").n == 150


def test_all_the_pages_of_models_are_listed(client, monkeypatch):
    page = Models.page
    monkeypatch.setattr(Models, "page", lambda self, after, _, search: page(self, after, 2, search))
    for name in ("a", "b1", "b2", "b3", "c"):
        client.create(name)
    assert [model.name for model in client.models()] == ["a", "b1", "b2", "b3", "c"]
    assert [model.name for model in client.models("b")] == ["b1", "b2", "b3"]


def test_tokens_are_sent_and_refusals_are_our_errors(connect, redis_url):
    with running_app(redis_url, token="write", read_token="read") as http:
        assert connect(http.base_url, token="write").update("m", 1, 2).n == 1
        with pytest.raises(Forbidden):
            connect(http.base_url, token="read").update("m", 1, 2)
        with pytest.raises(Unauthorized):
            connect(http.base_url).models()


def test_bad_input_is_refused_before_it_is_sent(connect, proxy):
    client = connect(proxy.url)
    for call, named in [
        (lambda: client.update("m", 1, float("inf")), "y: "),
        (lambda: client.update("m", {"a": float("inf")}, 1), "x.a: "),
        (lambda: client.update("m", y=1), "x is required"),
        (lambda: client.predict_many("m", [{"x": 1}], coverage=90), "coverage: "),
        (lambda: client.update_many("m", {"x": 1, "y": 1}), "a list of rows"),
        (lambda: client.predict_many("m", pd.DataFrame({"a": [1]})), "From a pandas frame"),
        (lambda: client.restore("m", "m.chaintree"), "the file's bytes"),
        (lambda: client.create("m", los="huber"), "los: unknown field"),
        (lambda: client.delete("../models/m"), "a name is"),
    ]:
        with pytest.raises(InvalidInput, match=named):
            call()
    assert proxy.bodies == []


@pytest.mark.parametrize(
    "options",
    [{"url": "localhost:8000"}, {"url": "http://:x"}, {"token": "s3cret\nx"}, {"batch_rows": 0}],
)
def test_an_unusable_argument_is_named(options):
    with pytest.raises(InvalidInput, match=next(iter(options))) as refusal:
        Client(**options)
    assert "s3cret" not in str(refusal.value)
