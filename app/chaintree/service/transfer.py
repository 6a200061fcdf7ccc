"""A model out of the service as a file, and back in, with its ids and waiting rows if asked."""

import asyncio
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaintree.errors import DamagedModel, TooLarge
from chaintree.learn import archive
from chaintree.learn.export import exported
from chaintree.learn.limits import Limits
from chaintree.learn.model import Model
from chaintree.learn.numerics.records import require
from chaintree.learn.observation import NAMED_ROW, Entry
from chaintree.learn.pieces import Pieces, to_pieces
from chaintree.learn.rounds import rounds_for_entries
from chaintree.learn.snapshot import Arrays
from chaintree.service.backend import Backend
from chaintree.service.replica import Replica
from chaintree.store import learned_ids
from chaintree.store.checkpoints import ImportedIds
from chaintree.store.entries import (
    ID_DIGEST_SIZE,
    WaitingRow,
    waiting_record,
    waiting_row,
    with_deadline,
)
from chaintree.store.journal import Bounds
from chaintree.store.learned_ids import LEARNED_ID
from chaintree.store.lifecycle import NewHeader

# The arrays of a file that the library passes over. The records lie end to end, oldest first.
LEARNED, WAITING, RECORDS = "ids.learned", "ids.waiting", "ids.records"
WAITING_ID = np.dtype([("digest", "u1", (ID_DIGEST_SIZE,)), ("size", "<u4")])


class Imported(NamedTuple):
    pieces: Pieces
    header: NewHeader
    ids: ImportedIds


async def export(backend: Backend, replica: Replica, with_ids: bool) -> bytes:
    """The ids are those of exactly the rows in the file, whatever other workers learn meanwhile."""
    if not with_ids:
        return await asyncio.to_thread(exported, replica.model)
    # These come first: a row whose label arrives meanwhile is then in the file, one way or another.
    waiting: dict[bytes, bytes] = {}
    async for page in backend.waiting.pages(replica.cursor):
        waiting |= page
    count, now, tail = await backend.journal.count_ids(replica.cursor)
    await replica.follow(tail)
    remembered = range(count - backend.settings.max_ids + 1, count + 1)
    learned = await learned_ids.read(backend.connection, replica.cursor, remembered, now)
    return await asyncio.to_thread(lambda: exported(replica.model, _arrays(learned, waiting)))


def imported(data: bytes, limits: Limits, bounds: Bounds) -> Imported:
    snapshot = archive.loads(data)
    model = Model.restore(snapshot)
    limits.check_spec(model.spec, is_stored=True)
    if model.nodes > limits.max_nodes:
        raise TooLarge(f"the model has more than the limit of {limits.max_nodes:,} nodes")
    if fault := limits.fault_in(dict.fromkeys(model.feature_names), None):
        raise TooLarge("the model's features" + fault.removeprefix("x"))
    learned = _listed(snapshot.arrays, LEARNED, LEARNED_ID)[-bounds.max_ids :]
    waiting = _waiting(snapshot.arrays, model, limits, bounds)
    last_expiry = int(learned["expiry"].max(initial=0))
    ids = ImportedIds(learned_ids.as_fields(learned), len(learned), last_expiry, waiting)
    header = NewHeader.of(model.spec, model.summary(), model.feature_names)
    return Imported(to_pieces(model.snapshot()), header, ids)


def _arrays(learned: NDArray[Any], waiting: Mapping[bytes, bytes]) -> Arrays:
    digests = np.frombuffer(b"".join(waiting), np.uint8).reshape(-1, ID_DIGEST_SIZE)
    as_text = f"S{ID_DIGEST_SIZE}"
    learned_digests = np.ascontiguousarray(learned["digest"]).view(as_text)
    waits = ~np.isin(digests.view(as_text), learned_digests).reshape(-1)
    records = [record for record, stays in zip(waiting.values(), waits, strict=True) if stays]
    listed = np.zeros(len(records), WAITING_ID)
    listed["digest"], listed["size"] = digests[waits], list(map(len, records))
    return {LEARNED: learned, WAITING: listed, RECORDS: np.frombuffer(b"".join(records), np.uint8)}


def _listed(arrays: Arrays, name: str, dtype: np.dtype[Any]) -> NDArray[Any]:
    array = arrays.get(name, np.zeros(0, dtype))
    require(array.dtype == dtype and array.ndim == 1, f"{name} has the wrong type")
    return array


def _waiting(arrays: Arrays, model: Model, limits: Limits, bounds: Bounds) -> dict[bytes, bytes]:
    """The newest that fit, as when they come one by one."""
    records, room = dict[bytes, bytes](), bounds.max_waiting_bytes
    for digest, row in _newest_first(arrays, model):
        if fault := limits.fault_in(row.x, None):
            raise TooLarge(f"a row that waits for its label: {fault}")
        record = waiting_record(row.x, row.served, model.new_features([row.x]), row.interval)
        record = with_deadline(record, row.deadline)
        if (room := room - len(record)) < 0 or len(records) == bounds.max_waiting_rows:
            break
        records[digest] = record
    return records


def _newest_first(arrays: Arrays, model: Model) -> Iterator[tuple[bytes, WaitingRow]]:
    listed = _listed(arrays, WAITING, WAITING_ID)
    joined = _listed(arrays, RECORDS, np.dtype(np.uint8))
    end = len(joined)
    require(listed["size"].sum() == end, "its waiting rows are not of their stated sizes")
    for digest, size in zip(listed["digest"][::-1], listed["size"][::-1].tolist(), strict=True):
        try:
            row = waiting_row(joined[end - size : end].tobytes())
            row = row._replace(x=NAMED_ROW.validate_python(row.x))
            is_sound = math.isfinite(row.deadline) and _could_have_been_served(row, model)
        except (ValueError, TypeError) as error:
            raise DamagedModel("the model is inconsistent: a waiting row is not whole") from error
        require(is_sound, "a waiting row is not one that it served")
        yield digest.tobytes(), row
        end -= size


def _could_have_been_served(row: WaitingRow, model: Model) -> bool:
    """Its label will be replayed from the journal, which must never fail."""
    rounds = rounds_for_entries([Entry(row.x, 0.0, 0.0, None, row.served)])
    said = rounds["forecast"][0]
    return (
        bool(row.served)
        and math.isfinite(said["prediction"])
        and 0 <= said["made_at"] <= model.n
        and all(isinstance(end, float) for end in row.interval or ())
        and model.row_fault(row.x, False) is None
    )
