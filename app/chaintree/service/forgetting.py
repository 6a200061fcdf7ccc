"""A forget: checked, appended to the journal, and replayed in its order like a row."""

from contextlib import suppress

from chaintree.errors import InvalidInput, Unavailable
from chaintree.learn.forecast_query import names_in
from chaintree.learn.forget_query import ForgetQuery
from chaintree.service.backend import Backend
from chaintree.service.replica import Replica
from chaintree.service.results import Forgotten
from chaintree.store.entries import ACCEPTED
from chaintree.store.failures import Stale
from chaintree.store.waiting import row_of


async def forget(
    backend: Backend, replica: Replica, query: ForgetQuery, id: str | None
) -> Forgotten:
    if fault := backend.limits.fault_in(None, id) or replica.model.forget_fault(query):
        raise InvalidInput(fault)
    is_of_whole_series = query.start is None and query.end is None
    if is_of_whole_series and not (id and await backend.waiting.is_learned(replica.cursor, id)):
        await _drop_waiting_rows(backend, replica, query)
    text = query.model_dump_json().encode()
    receipt, tail = await backend.journal.forget(replica.cursor, text, id)
    own = range(receipt.start, receipt.start + receipt.statuses.count(ACCEPTED))
    counts = []
    # It is in the journal whatever befalls the replica, and must not be appended again.
    with suppress(Stale, Unavailable):
        await replica.schedule_maintenance()
        counts = await replica.follow(tail, own)
    series, values = counts[0] if counts else (None, None)
    return Forgotten(receipt.start - receipt.forgets, series, values)


async def _drop_waiting_rows(backend: Backend, replica: Replica, query: ForgetQuery) -> None:
    """They hold the series' names, and their labels would bring the series back.

    This comes first, so that it has been done for every forget that is in the journal.
    """
    wanted: dict[
        tuple[str, ...], set[tuple[str, ...]]
    ] = {}  # names, by the features that they are of
    for key in query.series or ():
        wanted.setdefault(tuple(key), set()).add(names_in(key, list(key)))
    async for page in backend.waiting.pages(replica.cursor):
        rows = {digest: row_of(replica.cursor.name, record).x for digest, record in page.items()}
        leaving = [
            digest
            for digest, x in rows.items()
            if any(names_in(x, features) in names for features, names in wanted.items())
        ]
        if leaving:
            await backend.waiting.drop(replica.cursor, leaving)
