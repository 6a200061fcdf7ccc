"""A page of entries, sorted by model and delivered."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from chaintree.consumer.delivery import deliver
from chaintree.consumer.marks import Mark
from chaintree.consumer.parsing import dead_letter, model_named, parse_alike, parse_entry
from chaintree.errors import DamagedModel, InvalidInput
from chaintree.learn.observation import Observation
from chaintree.service.models import Models
from chaintree.store.failures import Stale
from chaintree.store.inputs.cursor import Cursor
from chaintree.store.inputs.entries import EntryId, InputEntry
from chaintree.store.lifecycle import read_header

# Enough for many small models to share each sync to disk.
MODELS_AT_ONCE = 32


class Batch:
    def __init__(self, entries: Sequence[InputEntry], max_entry_bytes: int) -> None:
        self._entries = entries
        self._refused: dict[EntryId, str] = {}
        self._named_by_refused: set[str] = set()
        self.rows: dict[str, dict[EntryId, Observation]] = defaultdict(dict)
        if alike := parse_alike(entries, max_entry_bytes):
            for entry, (name, observation) in zip(entries, alike, strict=True):
                self.rows[name][entry.id] = observation
            return
        for entry in entries:
            try:
                name, observation = parse_entry(entry, max_entry_bytes)
                self.rows[name][entry.id] = observation
            except InvalidInput as error:
                self._refused[entry.id] = str(error)
                if named := model_named(entry):
                    self._named_by_refused.add(named)

    async def deliver(
        self, models: Models, stream: str, cursor: Cursor, stored: dict[str, str | None]
    ) -> dict[str, Mark]:
        """Give each model its rows, from its stored mark on. Returns the new marks."""
        marks = {}
        turns = asyncio.Semaphore(MODELS_AT_ONCE)

        async def to_model(name: str) -> None:
            rows = self.rows[name]
            try:
                async with turns:
                    marks[name] = await deliver(models, stream, cursor, name, rows, stored[name])
                self._refused.update(marks[name].refused)
            except DamagedModel as error:  # the mark itself cannot be used
                self._refused.update(dict.fromkeys(rows, str(error)))

        async def check_version(name: str) -> None:
            """A later version's model may take fields that this one does not know."""
            async with turns:
                with suppress(Stale, DamagedModel):
                    await read_header(models.connection, name)

        steps = [*map(check_version, self._named_by_refused), *map(to_model, self.rows)]
        tasks = [asyncio.create_task(step) for step in steps]
        try:
            await asyncio.gather(*tasks)
        finally:
            # After one failure the whole batch is tried again, so the others need not go on.
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        return marks

    def dead_letters(self, after: EntryId) -> list[list[bytes]]:
        return [
            dead_letter(entry, self._refused[entry.id])
            for entry in (self._entries if self._refused else ())
            if entry.id in self._refused and entry.id > after
        ]
