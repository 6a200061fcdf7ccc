"""Export and import."""

import asyncio
import math
import struct

import numpy as np
import pytest

from chaintree import Regressor
from chaintree.errors import Conflict, DamagedModel, TooLarge, Unavailable
from chaintree.learn import archive
from chaintree.learn.observation import Observation, Query
from chaintree.service import transfer
from chaintree.store.checkpoints import CheckpointWriter
from chaintree.store.entries import waiting_record, waiting_row, with_deadline
from tests.support.service import contents, key, probe, reference, rows


@pytest.fixture
async def saved(models):
    await models.update("source", rows(100, ids=True))
    return await models.export("source")


async def test_an_imported_model_goes_on_as_if_never_moved(models, worker, saved):
    assert await models.restore("m", saved, replace=False) is True
    more = rows(50, seed=1)
    assert await (await worker()).update("m", more) == await models.update("source", more)
    assert [model["n"] for model in (await models.page())["models"]] == [150, 150]


async def test_ids_are_left_out_unless_they_are_asked_for(models, saved):
    await models.restore("m", saved, replace=False)
    assert (await models.update("m", rows(100, ids=True))).duplicates == 0


def queries(count):
    return [Query(x=row.x | {"new": 1.0}, id=row.id) for row in rows(count, seed=1, ids=True)]


def labels(count):
    return [Observation(y=row.y, id=row.id) for row in rows(count, seed=1, ids=True)]


async def test_after_a_restore_with_ids_no_retry_is_learned_and_no_label_is_lost(
    models, worker, redis, tmp_path
):
    learned = rows(1100, ids=True)  # a large batch, and more than a page of each
    await models.update("source", learned)
    await models.predict("source", queries(600), coverage=0.9)
    file = await models.export("source", ids=True)
    await models.update("m", rows(1, seed=2, ids=True))
    await models.restore("m", file, replace=True)

    other = await worker()
    assert redis.hgetall(key("ids:waiting")) == redis.hgetall(key("ids:waiting", "source"))
    assert [redis.ttl(key(part)) for part in ("ids", "ids:waiting", "ids:deadlines")] == [-1] * 3
    assert (await other.describe("m"))["labels_waiting"] == 600
    assert (await other.update("m", learned)).duplicates == len(learned)
    later = labels(600) + rows(1, seed=2, ids=True)
    assert await other.update("m", later) == await models.update("source", later)
    assert await probe(other) == await probe(models, "source")
    assert redis.hget(key("model"), "waiting_bytes") == b"0"
    (tmp_path / "file").write_bytes(file)
    assert Regressor.load(tmp_path / "file").n == len(learned)


async def test_an_export_has_the_ids_of_its_own_rows_and_no_later_ones(worker, monkeypatch):
    models, other, data = await worker(), await worker(), rows(30, ids=True)
    await models.update("source", data[:10])
    await models.predict("source", queries(2))
    count_ids = models._backend.journal.count_ids

    async def amid_other_rows(cursor):
        await other.update("source", data[10:20] + labels(1))
        counted = await count_ids(cursor)
        await other.update("source", data[20:] + labels(2))
        return counted

    monkeypatch.setattr(models._backend.journal, "count_ids", amid_other_rows)
    await models.restore("m", await models.export("source", ids=True), replace=False)
    assert (await models.describe("m"))["labels_waiting"] == 1
    updated = await models.update("m", data + labels(2))
    assert (updated.n, updated.duplicates) == (32, 21)


async def test_an_import_keeps_the_newest_ids_that_fit(models, worker):
    await models.update("source", rows(10, ids=True))
    await models.predict("source", queries(5))
    narrow = await worker(max_ids=4, max_waiting_rows=2)
    await narrow.restore("m", await models.export("source", ids=True), replace=False)
    assert (await narrow.update("m", rows(10, ids=True)[5:])).duplicates == 4
    assert (await narrow.update("m", labels(5), skip_unknown=True)).unknown == [0, 1, 2]


def record_of(row, **changes):
    row = row._replace(**changes)
    return with_deadline(waiting_record(row.x, row.served, ()), row.deadline)


FORGERIES = {
    "cut": lambda row: record_of(row)[:-1],
    "no row": lambda row: record_of(row, x={"a": [1]}),
    "no deadline": lambda row: record_of(row, deadline=math.nan),
    "nothing served": lambda row: record_of(row, served=b""),
    "no prediction": lambda row: record_of(row, served=struct.pack("<d", math.inf)),
}


@pytest.mark.parametrize("forgery", FORGERIES)
async def test_a_waiting_row_that_could_not_be_replayed_is_not_imported(models, saved, forgery):
    await models.predict("source", queries(1))
    snapshot = archive.loads(await models.export("source", ids=True))
    record = FORGERIES[forgery](waiting_row(snapshot.arrays[transfer.RECORDS].tobytes()))
    listed = snapshot.arrays[transfer.WAITING].copy()
    listed["size"] = len(record)
    snapshot.arrays.update(
        {transfer.WAITING: listed, transfer.RECORDS: np.array(bytearray(record))}
    )
    with pytest.raises(DamagedModel, match="waiting row"):
        await models.restore("m", archive.dumps(snapshot), replace=False)


async def test_import_replaces_only_when_asked_and_then_in_every_worker(worker, saved):
    first, second = await worker(), await worker()
    await second.update("m", rows(7, seed=1))
    with pytest.raises(Conflict, match="exists already"):
        await first.restore("m", saved, replace=False)
    assert await first.restore("m", saved, replace=True) is False
    assert await probe(second) == reference(rows(100))


async def test_of_racing_imports_one_wins(worker, redis, saved):
    imports = [(await worker()).restore("m", saved, replace=False) for _ in range(3)]
    answers = await asyncio.gather(*imports, return_exceptions=True)
    assert sorted(type(answer).__name__ for answer in answers) == ["Conflict", "Conflict", "bool"]
    assert redis.keys(key("next:*")) == []


async def test_a_damaged_file_changes_nothing(models, redis, saved):
    before = contents(redis)
    for name in ("source", "new"):
        with pytest.raises(DamagedModel):
            await models.restore(name, saved[:-9], replace=True)
    assert contents(redis) == before


async def test_an_import_that_is_cut_short_leaves_the_model_whole(
    worker, redis, saved, monkeypatch
):
    models, data, write = await worker(), rows(7, seed=1), CheckpointWriter.write
    await models.update("m", data)

    async def write_and_lose_some(writer, pieces):
        await write(writer, pieces)
        redis.delete(key("next:nodes"))

    monkeypatch.setattr(CheckpointWriter, "write", write_and_lose_some)
    with pytest.raises(Unavailable, match="changed nothing"):
        await models.restore("m", saved, replace=True)
    assert await probe(await worker()) == reference(data)


async def test_the_limits_hold_for_imported_models(worker, saved):
    with pytest.raises(TooLarge, match="1 features"):
        await (await worker(max_features=1)).restore("m", saved, replace=False)
    with pytest.raises(TooLarge, match="max_models"):
        await (await worker(max_models=1)).restore("m", saved, replace=False)
    models = await worker(max_features=2)
    await models.restore("m", saved, replace=False)
    assert (await models.update("m", [Observation(x={"a": 1.0}, y=1.0, id="i")])).n == 101
