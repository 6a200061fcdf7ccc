"""The series' memory: made, grown and cleared. Python does this, as kernels do not allocate.

Rings start short and double as the longest series needs, so that young series cost little.
"""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from chaintree.learn.numerics.records import dtype_of
from chaintree.learn.series.history.series import LONG_SHAPE, Histories, Series
from chaintree.learn.series.history.states import Covariate, Notes, State
from chaintree.learn.series.time.grid import Grid

SHORTEST = 4
GROWTH = 1.125
# Rings are laid out anew this many series at a time, which bounds the memory that it takes.
CHUNK = 1024
RINGS = ("values", "states", "notes", "covariates", "long")


def layout(grid: Grid, span: int, numeric: int) -> dict[str, tuple[Any, tuple[int, ...]]]:
    """The type and the shape of each of a series' parts, for a history of `span` ticks."""
    recent = min(span, int(grid.recent))
    long = min(span, int(grid.smoothed_long + grid.recent)) if grid.smoothed_long > 1 else 1
    return {
        "series": (dtype_of(Series), ()),
        "values": ("<f8", (min(span, int(grid.history)),)),
        "states": (dtype_of(State), (recent,)),
        "notes": (dtype_of(Notes), (recent,)),
        "covariates": (dtype_of(Covariate), (recent, numeric)),
        "long": ("<f4", (long, *LONG_SHAPE)),
        "schedule": ("i1", (int(grid.week + max(grid.day, 1)),)),
    }


def create(grid: Grid, capacity: int, span: int = SHORTEST, numeric: int = 0) -> Histories:
    parts = layout(grid, span, numeric).values()
    return Histories(*(cast(Any, np.zeros((capacity, *shape), kind)) for kind, shape in parts))


def with_slots(histories: Histories, wanted: int, most: int) -> Histories:
    capacity = len(histories.series)
    if wanted <= capacity:
        return histories
    capacity = min(max(wanted, int(GROWTH * capacity)), most)
    parts = []
    for part in histories:
        parts.append(cast(Any, np.zeros((capacity, *part.shape[1:]), part.dtype)))
        as_bytes(parts[-1])[: len(part)] = as_bytes(part)
    return Histories(*parts)


def with_span(histories: Histories, grid: Grid, span: int) -> Histories:
    """In rings that hold at least this many ticks, as far as the grid keeps any."""
    span = 1 << (span - 1).bit_length()
    shapes, latest = (
        layout(grid, span, histories.covariates.shape[2]),
        histories.series["clock"]["tick"],
    )
    grown: dict[str, Any] = {}
    for name in RINGS:
        ring, (kind, shape) = getattr(histories, name), shapes[name]
        if shape[0] > ring.shape[1]:
            longer = np.zeros((len(ring), *shape), kind)
            _mark_unknown(name, longer)
            _move_ticks(ring, longer, latest)
            grown[name] = longer
    histories = histories._replace(**grown)
    histories.series["head"] = latest % histories.values.shape[1]
    return histories


def with_numeric(histories: Histories, numeric: int) -> Histories:
    old = histories.covariates
    if numeric == old.shape[2]:
        return histories
    covariates: Any = np.zeros((*old.shape[:2], numeric), old.dtype)
    _mark_unknown("covariates", covariates)
    covariates[:, :, : old.shape[2]] = old
    return histories._replace(covariates=covariates)


def clear(histories: Histories, slot: int) -> None:
    for part in histories:
        as_bytes(part)[slot] = 0


def as_bytes(part: NDArray[Any]) -> NDArray[np.uint8]:
    """A row of bytes for each series. Numpy would copy records a field at a time."""
    width = part.itemsize * int(np.prod(part.shape[1:]))
    return part.reshape(-1).view(np.uint8).reshape(len(part), width)


def _mark_unknown(name: str, ring: NDArray[Any]) -> None:
    if name == "values":
        ring.fill(np.nan)
    elif name in ("notes", "covariates"):
        for field in (
            ("effect", "error", "far_error") if name == "notes" else ring.dtype.names or ()
        ):
            ring[field] = np.nan


def _move_ticks(old: NDArray[Any], new: NDArray[Any], latest: NDArray[np.int64]) -> None:
    if not old.size:
        return
    source, target = (as_bytes(ring).reshape(*ring.shape[:2], -1) for ring in (old, new))
    for start in range(0, len(old), CHUNK):
        slots = np.arange(start, min(start + CHUNK, len(old)))[:, None]
        ticks = latest[slots] - np.arange(old.shape[1])
        target[slots, ticks % new.shape[1]] = source[slots, ticks % old.shape[1]]
