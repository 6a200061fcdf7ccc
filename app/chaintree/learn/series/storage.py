"""A forecaster in a snapshot. Each series' state is one row of bytes, for the store's hash."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError

from chaintree.errors import DamagedModel, InvalidInput
from chaintree.learn import states
from chaintree.learn.experts import grove
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.numerics.records import is_finite, require, stored
from chaintree.learn.series.ensemble import allocation
from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.ensemble.versions import Copies
from chaintree.learn.series.history import rings
from chaintree.learn.series.history.series import Histories
from chaintree.learn.series.panel import Panel
from chaintree.learn.snapshot import SERIES_ARRAY, Arrays, Snapshot
from chaintree.learn.spec import Step

_PLAIN = ("head", "groups", "weights", "covariances", "by_steps", "sources", "spreads")
_GROVES = {"residual_grove": "residual_copies", "covariate_grove": "covariate_copies"}
_Count = Annotated[int, Field(ge=0, lt=2**62)]
_HEADER: TypeAdapter[tuple[str | None, int, int, list[str]]] = TypeAdapter(
    tuple[Step | None, _Count, Annotated[int, Field(ge=1, lt=2**31)], list[str]]
)
LARGEST_TICK = 2**61


def header_of(panel: Panel) -> dict[str, Any]:
    keys = panel.keys
    return {
        "step": None if panel.step is None else str(panel.step),
        "reads_years": panel.reader.reads_years,
        "forgotten": panel.forgotten,
        "span": panel.histories.values.shape[1],
        "keys": list(map(keys.text, keys.names)),
    }


def arrays_of(panel: Panel) -> Arrays:
    shared, count = panel.shared, len(panel.keys.names)
    arrays = {f"shared.{name}": getattr(shared, name).copy() for name in _PLAIN}
    arrays["timing"] = panel.timing.copy()
    for name, copies in _GROVES.items():
        arrays |= grove.save(getattr(shared, name), name)
        arrays |= states.save(getattr(shared, copies), copies)
    if panel.table_learner:
        arrays |= panel.table_learner.snapshot().arrays
    parts = [rings.as_bytes(part)[:count] for part in panel.histories]
    return arrays | {SERIES_ARRAY: np.concatenate(parts, axis=1)}


def restore(panel: Panel, header: object, arrays: Arrays) -> None:
    """Into a new forecaster of the same spec and columns."""
    about = header if isinstance(header, dict) else {}
    fields = [about.get(name) for name in ("step", "forgotten", "span", "keys")]
    try:
        step, panel.forgotten, span, keys = _HEADER.validate_python(fields)
        names = list(map(panel.keys.parsed, keys))
    except (ValidationError, InvalidInput):
        raise DamagedModel("the model is inconsistent: its series are not valid") from None
    require(panel.spec.step in (None, step), "its step is not its spec's")
    require(len(keys) <= panel.spec.max_series, "it has too many series")
    panel.step = None if step is None else parse_duration(step)
    panel.reader.reads_years = about.get("reads_years") is True
    panel.reset(capacity=1)
    if panel.table_learner:
        panel.table_learner.restore(Snapshot({}, arrays))
    panel.shared = _restored_shared(panel.shared, arrays)
    panel.timing = stored(arrays, "timing", panel.timing)
    panel.histories = _restored_histories(panel, arrays, span, len(keys))
    for slot, each in enumerate(names):
        panel.keys.put(each, slot)
    require(len(panel.keys.slots) == len(keys), "two of its series have one key")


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


def _restored_histories(panel: Panel, arrays: Arrays, span: int, count: int) -> Histories:
    grid, numeric = panel.grid, len(panel.shared.spreads)
    shapes = rings.layout(grid, span, numeric).values()
    widths = [np.dtype(kind).itemsize * int(np.prod(shape)) for kind, shape in shapes]
    packed = arrays.get(SERIES_ARRAY, np.zeros(0))
    fits = packed.dtype == np.uint8 and packed.shape == (count, sum(widths))
    require(fits and span >= rings.SHORTEST, "its series are not of its grid's shape")
    histories = rings.create(grid, max(count, 1), span, numeric)
    parts: list[Any] = list(histories)
    for part, end, width in zip(parts, np.cumsum(widths), widths, strict=True):
        rings.as_bytes(part)[:count] = packed[:, end - width : end]
    series = histories.series[:count]
    latest, counts = series["clock"]["tick"], ("rows", "silence", "missed")
    require(is_finite(series), "a series holds a number that is not finite")
    require((np.abs(latest) < 2**52).all(), "a series' time is wrong")
    require((series["head"] == latest % histories.values.shape[1]).all(), "a series' ring is wrong")
    require(all(histories.states[name].min() >= 0 for name in counts), "a series' count is wrong")
    require(
        (series["begun"] <= latest + 1).all() and (series["begun"] > -(2**52)).all(),
        "a series' start",
    )
    return histories
