"""What any release stored opens, whole, in this one."""

import gzip
import json
import math
import statistics
from typing import NamedTuple
from unittest.mock import ANY

import pytest

from chaintree import Client, Regressor
from chaintree.consumer.follower import Follower
from chaintree.consumer.settings import ConsumerSettings
from chaintree.learn.observation import Observation
from chaintree.service.models import Models
from chaintree.store.inputs.keys import cursor_key
from tests.stored import dumps
from tests.stored.sample import HOME, PRESENT, PROBES, ROWS, STEPS, observations, rows, x_of, y_of
from tests.support.app import running_app
from tests.support.service import open_worker
from tests.support.streams import DEAD, IN, add_entries

# How far an upgrade may move a prediction.
TOLERANCE = 0.02 * statistics.pstdev(y_of(row) for row in range(ROWS))

each_sample = pytest.mark.parametrize(
    "sample", sorted({PRESENT, *HOME.glob("format-*")}), ids=lambda path: path.name
)


def recorded(sample):
    return json.loads((sample / "expected.json").read_text())


class NearlyAsGoodAs(NamedTuple):
    """An upgraded forecaster's lags pass to the prior, so its predictions of the probes move."""

    released: list[float]

    def __eq__(self, predictions):
        truth = [y_of(row) for row in range(ROWS + 10, ROWS + 14)]
        return math.dist(predictions, truth) <= 2 * math.dist(self.released, truth)


def expected_of(sample, name):
    """Only the rows that a later revision learns from the journal may change the loss."""
    expected, is_earlier = recorded(sample)[name], sample != PRESENT
    loss = pytest.approx(expected["loss"], rel=0.01 if is_earlier and "unsaved" in name else 1e-9)
    predictions = pytest.approx(expected["predictions"], abs=TOLERANCE if is_earlier else 1e-9)
    if is_earlier and "forecast" in expected:
        predictions = NearlyAsGoodAs(expected["predictions"])
    return expected["n"], loss, predictions


@pytest.fixture
def client(sample, valkey, redis_url):
    dumps.load(valkey.client, sample / "redis.json.gz")
    with running_app(redis_url) as http, Client(str(http.base_url)) as client:
        yield client


def served(client, name):
    metrics = client.metrics(name)
    said = client.predict_many(name, [{"x": x} for x in PROBES])
    return metrics["n"], metrics["loss"], said.predictions


@pytest.mark.parametrize(
    "file", sorted(HOME.glob("*/*.chaintree.gz")), ids=lambda path: str(path.relative_to(HOME))
)
def test_a_file_opens_and_goes_on_learning(file, tmp_path):
    sample, name = file.parent, file.name.partition(".")[0]
    (tmp_path / "model").write_bytes(gzip.decompress(file.read_bytes()))
    model = Regressor.load(tmp_path / "model")
    opened = model.n, model.metrics()["loss"], model.predict_many(PROBES).tolist()
    assert opened == expected_of(sample, name)
    if forecast := recorded(sample)[name].get("forecast"):
        rows_then = (
            pytest.approx(row) if sample == PRESENT else row | {"prediction": ANY}
            for row in forecast
        )
        assert model.forecast(STEPS) == list(rows_then)
    else:
        assert model.features()["shop"]["levels"] == ["n", "s", "e"]
    model.learn_one(x_of(ROWS), y_of(ROWS))
    assert model.n == ROWS + 1


@pytest.mark.parametrize(
    "file", sorted(HOME.glob("*/*.ids.chaintree.gz")), ids=lambda path: str(path.relative_to(HOME))
)
async def test_a_file_with_ids_brings_them_along(file, redis_url):
    async with open_worker(redis_url) as models:
        await models.restore("m", gzip.decompress(file.read_bytes()), replace=False)
        assert (await models.served("m", "waiting"))["x"] == x_of(ROWS)
        updated = await models.update("m", [*observations(0, ROWS), Observation(id="waiting", y=1)])
    assert (updated.n, updated.duplicates) == (ROWS + 1, ROWS)


@each_sample
def test_keys_open_with_their_journals_ids_and_waiting_rows(sample, client):
    listed = {model.name: (model.n, model.problem) for model in client.models()}
    assert listed == {name: (each["n"], None) for name, each in recorded(sample).items()}
    for name, (n, _) in listed.items():
        assert served(client, name) == expected_of(sample, name)
        assert client.update(name, x=x_of(0), y=y_of(0), id="row-0").duplicate
        assert client.update(name, id="waiting", y=y_of(ROWS)).n == n + 1


@each_sample
@pytest.mark.parametrize("has_cursor", [True, False], ids=["by its cursor", "by the marks alone"])
async def test_a_stream_is_read_on_from_where_it_was_left(sample, has_cursor, valkey, redis_url):
    redis, settings = valkey.client, ConsumerSettings(redis_url=redis_url)
    dumps.load(redis, sample / "stream.json.gz")
    if not has_cursor:
        assert redis.delete(cursor_key(IN))
    add_entries(redis, "fed", rows(ROWS, ROWS + 5))
    async with Models.open(settings) as models:
        follower = Follower(models, settings, IN, trim=True)
        while redis.xlen(IN):
            await follower.step()
        assert (await models.describe("fed"))["n"] == ROWS + 5
    if has_cursor:
        assert redis.xlen(DEAD) == 1
