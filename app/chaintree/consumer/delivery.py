"""Hands one model its share of a batch, exactly once."""

from collections.abc import Mapping
from functools import partial
from itertools import takewhile

from chaintree.consumer.marks import Mark
from chaintree.errors import DamagedModel, InvalidInput, NotFound
from chaintree.learn.observation import Observation
from chaintree.service.models import Models
from chaintree.store.inputs.cursor import Cursor
from chaintree.store.inputs.entries import EntryId
from chaintree.store.inputs.marks import move_mark
from chaintree.store.marks import Move

# What is the entry's own fault, or its model's for good. After any other error it is tried again.
VERDICTS = (InvalidInput, NotFound, DamagedModel)


async def deliver(
    models: Models,
    stream: str,
    cursor: Cursor,
    name: str,
    rows: Mapping[EntryId, Observation],
    stored: str | None,
) -> Mark:
    """Learn or refuse each row that the stored mark does not cover, and return the new mark.

    The rows are in the stream's order. Raises MarkMoved if the mark is no longer the stored one.
    """
    mark = Mark.decode(stored)
    waiting = dict(rows)
    for entry in takewhile(partial(mark.covers, cursor.epoch), rows):
        del waiting[entry]
    if not waiting:
        if stored and models.connection.wait_replicas:
            # The try that wrote this mark may have ended because no replica had it.
            await move_mark(models.connection, name, Move(stream, stored, stored))
        return mark
    # Verdicts that the cursor has passed are in the dead-letter stream already.
    earlier = mark.refused if mark.epoch == cursor.epoch else {}
    refused = {entry: why for entry, why in earlier.items() if entry > cursor.last}
    mark = Mark(cursor.epoch, next(reversed(waiting)), refused)

    while waiting:
        try:
            move = Move(stream, stored, mark.encode())
            await models.update(name, list(waiting.values()), move=move)
            return mark
        except VERDICTS as error:
            # A batch is refused whole, so the rest is sent again without the rows at fault.
            entries = list(waiting)
            for row in error.rows or range(len(entries)):
                refused[entries[row]] = error.reasons.get(row, str(error))
                del waiting[entries[row]]
    await move_mark(models.connection, name, Move(stream, stored, mark.encode()))
    return mark
