"""A forecaster in a snapshot. Each series' state is bytes of its own, for the store's hash.

Those are its record, what its observers keep of it, and its block.
"""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from chaintree.errors import DamagedModel, InvalidInput
from chaintree.learn import states
from chaintree.learn.experts import grove
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.numerics.records import require, stored
from chaintree.learn.series.ensemble import allocation
from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.ensemble.versions import Copies
from chaintree.learn.series.history import soundness
from chaintree.learn.series.history.memory import CHUNK, as_bytes
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.step_change import StepChange
from chaintree.learn.snapshot import Arrays, SeriesState, Snapshot
from chaintree.learn.spec import Step

_PLAIN = ("head", "groups", "weights", "covariances", "by_steps", "sources", "spreads")
_GROVES = {"residual_grove": "residual_copies", "covariate_grove": "covariate_copies"}
_Count = Annotated[int, Field(ge=0, lt=2**62)]
_HEADER: TypeAdapter[tuple[str | None, int, StepChange | None, list[str]]] = TypeAdapter(
    tuple[Step | None, _Count, StepChange | None, list[str]]
)
LARGEST_TICK = 2**61


def header_of(panel: Panel) -> dict[str, Any]:
    keys = panel.keys
    return {
        "step": None if panel.step is None else str(panel.step),
        "step_change": panel.step_change and list(panel.step_change),
        "reads_years": panel.reader.reads_years,
        "forgotten": panel.forgotten,
        "keys": list(map(keys.text, keys.names)),
    }


def pooled_arrays(panel: Panel) -> Arrays:
    """All but the series' states."""
    shared = panel.shared
    arrays = {f"shared.{name}": getattr(shared, name).copy() for name in _PLAIN}
    for name, copies in _GROVES.items():
        arrays |= grove.save(getattr(shared, name), name)
        arrays |= states.save(getattr(shared, copies), copies)
    if panel.table_learner:
        arrays |= panel.table_learner.snapshot().arrays
    return arrays | {"timing": panel.timing.copy()} | panel.observers.arrays()


def series_states(panel: Panel) -> Iterator[bytes]:
    """In the order of the header's keys, each made as it is asked for."""
    records, followed = as_bytes(panel.histories.series), as_bytes(panel.observers.series)
    for slot in range(len(panel.keys.names)):
        yield b"".join((records[slot].data, followed[slot].data, panel.memory.blocks[slot]))


def restore(
    panel: Panel, header: object, arrays: Arrays, series: Iterable[SeriesState], only_checks: bool
) -> None:
    """Into a new forecaster of the same spec and columns.

    With `only_checks` each series' block is dropped once it has passed, and the panel is of no use.
    """
    about = header if isinstance(header, dict) else {}
    fields = [about.get(name) for name in ("step", "forgotten", "step_change", "keys")]
    try:
        step, panel.forgotten, panel.step_change, keys = _HEADER.validate_python(fields)
        names = list(map(panel.keys.parsed, keys))
    except (ValidationError, InvalidInput):
        raise DamagedModel("the model is inconsistent: its series are not valid") from None
    require(panel.spec.step in (None, step), "its step is not its spec's")
    require(len(keys) <= panel.spec.max_series, "it has too many series")
    panel.step = None if step is None else parse_duration(step)
    panel.reader.reads_years = about.get("reads_years") is True
    panel.reset()
    if panel.table_learner:
        panel.table_learner.restore(Snapshot({}, arrays))
    panel.shared = _restored_shared(panel.shared, arrays)
    timing = stored(arrays, "timing", panel.timing)
    soundness.check_timing(timing, panel.timing)
    panel.timing[:] = timing
    for slot, each in enumerate(names):
        panel.keys.put(each, slot)
    require(len(panel.keys.slots) == len(keys), "two of its series have one key")
    panel.observers.restore(panel, arrays, _restore_series(panel, series, only_checks))


def _restored_shared(fresh: Shared, arrays: Arrays) -> Shared:
    parts = {name: stored(arrays, f"shared.{name}", getattr(fresh, name)) for name in _PLAIN}
    for name, copies in _GROVES.items():
        parts[name] = grove.restore(getattr(fresh, name), arrays, name)
        parts[copies] = states.restore(allocation.copies_for(parts[name]), arrays, copies)
        _check_copies(parts[copies], parts[name])
    shared = fresh._replace(**parts)
    for field in ("grid", "loss", "bound", "seed"):
        require((shared.head[field] == fresh.head[field]).all(), f"its {field} is not its spec's")
    for field in ("column", "is_category", "numeric", "input"):
        require((shared.sources[field] == fresh.sources[field]).all(), "its covariates are muddled")
    head, sources = shared.head[0], shared.head["events"]["source"]
    require(0 <= sources.min() <= sources.max() < max(len(fresh.sources), 1), "an event is wrong")
    counts = (head.rows, head.examples, head.cost_trials, head.timeline.copies)
    require(0 <= min(counts) <= max(counts) < LARGEST_TICK, "a count is wrong")
    return shared


def _check_copies(copies: Copies, state: grove.State) -> None:
    room = copies.nodes.shape[1] // len(copies.trees)
    require((copies.trees["root"] == room * np.arange(len(copies.trees))).all(), "a copy's roots")
    nodes = copies.nodes.reshape(-1, room)
    child, depths = nodes["child"].astype(int), np.zeros(nodes.shape, int)
    follows = (child == 0) | ((child > np.arange(room)) & (child + 1 < room))
    require(
        follows.all() and nodes["input"].max() < state.inputs.shape[1], "a copied node is wrong"
    )
    trees = np.arange(len(nodes))
    for node in range(room - 2, -1, -1):
        below = np.maximum(depths[trees, child[:, node]], depths[trees, child[:, node] + 1])
        depths[:, node] = np.where(child[:, node], below + 1, 0)
    require(depths[:, 0].max() <= state.groves[0].depth, "a copied tree is too deep")
    require((copies.refits >= 0).all(), "a copy's count is wrong")


def _restore_series(panel: Panel, given: Iterable[SeriesState], only_checks: bool) -> Any:
    """Returns the observers' part, as a row of bytes for each series."""
    memory, count = panel.memory, len(panel.keys.names)
    memory.make_slots(count, panel.spec.max_series)
    records = as_bytes(memory.histories.series)
    followed = np.zeros((count, panel.observers.series.itemsize), np.uint8)
    middle, end = records.shape[1], records.shape[1] + followed.shape[1]
    checked = done = 0
    for state in (memoryview(each) for each in given):
        require(done < count and len(state) > end, "its series are not those of its keys")
        records[done].data[:], followed[done].data[:] = state[:middle], state[middle:end]
        memory.adopt(done, bytearray(state[end:]))
        done += 1
        if done == count or done - checked == CHUNK:
            soundness.check_series(memory, checked, done)
            for slot in range(checked, done) if only_checks else ():
                memory.adopt(slot, bytearray())
            checked = done
    require(done == count, "its series are not those of its keys")
    return followed
