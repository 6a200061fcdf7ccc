"""A forecaster in a snapshot. Each series' state is bytes of its own, for the store's hash.

Those are its record, what its observers keep of it, and its block.
"""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from chaintree.errors import DamagedModel, InvalidInput
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.numerics.records import require, stored
from chaintree.learn.series.ensemble import storage as shared_storage
from chaintree.learn.series.history import soundness
from chaintree.learn.series.history.memory import CHUNK, as_bytes
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.step_change import StepChange
from chaintree.learn.snapshot import Arrays, SeriesState, Snapshot
from chaintree.learn.spec import Step

_Count = Annotated[int, Field(ge=0, lt=2**62)]
_HEADER: TypeAdapter[tuple[str | None, int, StepChange | None, list[str]]] = TypeAdapter(
    tuple[Step | None, _Count, StepChange | None, list[str]]
)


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
    arrays = shared_storage.save(panel.shared)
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
    panel.shared = shared_storage.restore(panel.shared, arrays)
    timing = stored(arrays, "timing", panel.timing)
    soundness.check_timing(timing, panel.timing)
    panel.timing[:] = timing
    for slot, each in enumerate(names):
        panel.keys.put(each, slot)
    require(len(panel.keys.slots) == len(keys), "two of its series have one key")
    panel.observers.restore(panel, arrays, _restore_series(panel, series, only_checks))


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
