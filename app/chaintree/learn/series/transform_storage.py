"""The transforms in a snapshot. What they keep of a series follows the panel's bytes for it."""

import struct
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from chaintree.errors import DamagedModel
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.numerics.records import require, stored
from chaintree.learn.series import storage
from chaintree.learn.series.effects import slots
from chaintree.learn.series.time.local_time import Learned
from chaintree.learn.series.time.reader import Compact
from chaintree.learn.series.transforms import Transforms
from chaintree.learn.snapshot import Arrays, SeriesState, Snapshot
from chaintree.learn.spec import Step

# A series' bytes end with how many of them are the transforms'.
_SIZE = struct.Struct("<I")


class Header(BaseModel):
    """A model from before the transforms has none, and gets these defaults."""

    compact: Compact | None = None
    time: Learned = Field(default_factory=Learned)
    facts: dict[str, Any] = {}
    step: Step | None = None  # that the effects are for
    holidays: list[str] | None = None


def snapshot_of(transforms: Transforms) -> tuple[Snapshot, Iterator[SeriesState]]:
    """All but the series, and those as they are asked for."""
    panel, aggregator = transforms.panel, transforms.aggregator
    header = Header(
        compact=panel.reader.compact,
        time=panel.reader.local.state(),
        facts=panel.reader.local.almanac.state(),
        step=str(transforms.step) if transforms.effects else None,
        holidays=transforms.holidays.header() if transforms.holidays else None,
    )
    arrays, series = storage.pooled_arrays(panel), storage.series_states(panel)
    for effect in transforms.effects:
        arrays |= effect.arrays()
    if aggregator:
        arrays["ledger"] = np.frombuffer(aggregator.state(), np.uint8)
    if transforms.effects or aggregator:
        pairs = zip(series, _states(transforms), strict=True)
        series = (b"".join([a, b, _SIZE.pack(len(b))]) for a, b in pairs)
    plain = header.model_dump(mode="json", exclude_defaults=True)
    return Snapshot({"series": storage.header_of(panel), "calendar": plain}, arrays), series


def restore(
    transforms: Transforms, snapshot: Snapshot, series: Iterable[SeriesState], only_checks: bool
) -> None:
    arrays, states = snapshot.arrays, list[bytes]()
    if transforms.effects or transforms.aggregator:
        series = _cut(series, states)
    storage.restore(transforms.panel, snapshot.header.get("series"), arrays, series, only_checks)
    try:
        _restore(
            transforms, Header.model_validate(snapshot.header.get("calendar", {})), arrays, states
        )
    except ValidationError:
        raise DamagedModel("the model is inconsistent: its calendar is not valid") from None


def _states(transforms: Transforms) -> Iterator[bytes]:
    parts = [array for effect in transforms.effects for array in effect.by_slot]
    for slot, names in enumerate(transforms.panel.keys.names):
        account = transforms.aggregator.state_of(names) if transforms.aggregator else b""
        yield b"".join([*(array[slot].tobytes() for array in parts), account])


def _cut(series: Iterable[SeriesState], states: list[bytes]) -> Iterator[SeriesState]:
    """The panel's part of each series. The rest is added to `states`."""
    for state in series:
        end = len(state) - _SIZE.size
        require(end >= 0 and _SIZE.unpack(state[end:])[0] <= end, "a series is cut short")
        start = end - _SIZE.unpack(state[end:])[0]
        states.append(bytes(state[start:end]))
        yield state[:start]


def _restore(transforms: Transforms, header: Header, arrays: Arrays, states: list[bytes]) -> None:
    panel = transforms.panel
    panel.reader.compact = header.compact
    panel.reader.local.almanac.restore(header.facts)
    panel.reader.local.restore(header.time)
    if header.step is not None:
        transforms.start_effects(parse_duration(header.step))
    if transforms.holidays:
        transforms.holidays.restore(header.holidays, arrays)
    if transforms.past:
        transforms.past.restore(arrays)
    for effect in transforms.effects:
        effect.make_room(len(states))
    parts = [array for effect in transforms.effects for array in effect.by_slot]
    width = slots.width_of(parts)
    slots.unpack(parts, [state[:width] for state in states])
    if transforms.aggregator:
        ledger = stored(arrays, "ledger", np.zeros(0, np.uint8), None).tobytes()
        transforms.aggregator.restore(ledger, panel.keys.names, [each[width:] for each in states])
