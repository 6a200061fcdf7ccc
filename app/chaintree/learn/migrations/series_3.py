"""Revision 2 to 3: a forecaster's series, and what they share of time.

A series keeps its clock, its labels, its errors and what was noted of its latest rows. Its habits
and its states are worked out again from those, so they need no part here when their layout changes.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from chaintree.errors import DamagedModel
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.migrations.fields import Records, copy_by_name, layout_of
from chaintree.learn.numerics.records import Floats, Table, dtype_of, is_finite, require, table
from chaintree.learn.series.history import aside, layout, rings
from chaintree.learn.series.history.memory import Memory, as_bytes
from chaintree.learn.series.history.outliers import Label
from chaintree.learn.series.history.series import Series
from chaintree.learn.series.history.soundness import LARGEST_TICK
from chaintree.learn.series.history.updates import UP_TO_DATE
from chaintree.learn.series.panel import FIRST_STEP
from chaintree.learn.series.reports.observers import Followed
from chaintree.learn.series.time import jumps, timing
from chaintree.learn.series.time.grid import grid_for
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.snapshot import SERIES_ARRAY, Snapshot, joined_series
from chaintree.learn.spec import Spec


def _each(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


_CLOCK = layout_of(
    ("rows", "<i8"),
    *_each("<f8", "phase jitter shift"),
    *_each("<i8", "day tick"),
    *_each("<f8", "wall instant"),
    ("has_offset", "<i8"),
    *_each("<f8", "offset offset_since earlier_offset"),
)
_RANGE = layout_of(("rows", "<i8"), *_each("<f8", "low high"))
_OUTLIERS = layout_of(
    *_each(_RANGE, "range earlier"),
    *_each("<i8", "earlier_floor in_a_row shifted_since shifted_rows"),
    ("before_shift", _RANGE),
    ("held", "<i8"),
    ("ticks", "<i8", 3),
    ("values", "<f8", 3),
)
_JUMP = layout_of(
    *_each("<i8", "run tick"), *_each("<f8", "wall instant y"), *_each("<i8", "origin rows_since")
)
_TOTALS = layout_of(
    ("rows", "<i8"),
    *_each("<f8", "error_norm mae naive_norm seasonal_norm"),
    *_each("<i8", "intervals covered"),
)
_RECENT = layout_of(*_each("<f8", "ours naive seasonal intervals covered"))
_CORRECTION = layout_of(
    ("rows", "<i4"), ("noise", "<f4"), ("weights", "<f4", 11), ("learned", "<f4", 11)
)
_SERIES = layout_of(
    ("clock", _CLOCK),
    ("attendance", layout_of(*_each("<i8", "rows has_gaps absences needed"))),
    ("outliers", _OUTLIERS),
    ("jump", _JUMP),
    ("errors", layout_of(("rows", "<i8"), ("totals", _TOTALS), ("recent", _RECENT))),
    ("corrections", _CORRECTION, 2),
    ("last_row", "<i8"),
    *_each("<f8", "arrival_wall arrival_instant first_wall"),
    ("was_negative", "<i8"),
    ("unit", "<f8"),
    *_each("<i8", "head earliest floor begun unabsorbed small_since small_rows"),
    ("small_limit", "<f8"),
)
_NOTES = layout_of(*_each("<f4", "effect error far_error"), ("correction", "<f4", 11))
_COVARIATE = layout_of(*_each("<f4", "given last usual"))
_STATE_BYTES, _LONG_BYTES = 288, 32

_KEPT = "clock errors corrections last_row arrival_wall arrival_instant first_wall unit"
# The parts that revision 2 let overflow, and what they are called.
_HARMED = {"corrections": "some series' own corrections", "errors": "some series' errors"}


def migrate(snapshot: Snapshot) -> Snapshot:
    header, arrays = snapshot
    if "series" not in header:
        return snapshot
    repairs: set[str] = set()
    try:
        about, head, spreads = (
            dict(header["series"]),
            arrays["shared.head"],
            arrays["shared.spreads"],
        )
        step = FIRST_STEP if about["step"] is None else parse_duration(about["step"])
        spec = Spec.model_validate(header["spec"])
        timings = timing.create(grid_for(step, spec.seasons), spec.step is None)
        stored = _series_of(arrays[SERIES_ARRAY], head["grid"][0], about.pop("span"), len(spreads))
        require(len(stored) == len(about["keys"]), "its series are not those of its keys")
        _fill_timing(timings, head, stored["series"]["clock"])
        with np.errstate(all="ignore"):
            series = joined_series(_states(timings, stored, np.nan_to_num(spreads), repairs))
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedModel("the model is inconsistent: it is not of revision 2") from error
    header = {**header, "series": about}
    if repairs:
        header["started_afresh"] = [*header.get("started_afresh", []), *sorted(repairs)]
    return Snapshot(header, arrays | series | {"timing": timings})


def _series_of(packed: Records, grid: Any, span: int, numeric: int) -> Records:
    """Every series had the rings of the longest, end to end."""
    recent, smoothed = min(span, int(grid["recent"])), int(grid["smoothed_long"])
    long = min(span, smoothed + int(grid["recent"])) if smoothed > 1 else 1
    parts = np.dtype(
        [
            ("series", _SERIES),
            ("values", "<f8", (min(span, int(grid["history"])),)),
            ("states", "u1", (recent * _STATE_BYTES,)),
            ("notes", _NOTES, (recent,)),
            ("covariates", _COVARIATE, (recent, numeric)),
            ("long", "u1", (long * _LONG_BYTES,)),
            ("schedule", "i1", (int(grid["week"] + max(grid["day"], 1)),)),
        ]
    )
    fits = packed.dtype == np.uint8 and packed.shape[1:] == (parts.itemsize,) and recent > 0
    require(fits or not len(packed), "its series are not of its grid's shape")
    return np.ascontiguousarray(packed).reshape(-1).view(parts)


def _fill_timing(timings: Table[timing.Timing], head: Records, clocks: Records) -> None:
    is_sound = is_finite(clocks) and (np.abs(clocks["tick"]) < LARGEST_TICK).all()
    require(is_sound, "a series' time is wrong")
    copy_by_name(timings, head[["gaps", "has_phase", "phase"]])
    settled = clocks[clocks["rows"] > jumps.FIRST_ROWS]
    if len(settled):
        own, middle = (
            timings[0],
            settled[np.argsort(settled["tick"], kind="stable")[len(settled) // 2]],
        )
        own.present, own.present_wall = middle["tick"], middle["wall"]
        own.frontier = clocks["tick"].max()
        if own.frontier - own.present > own.grid.far:  # it may be that of a misdated series
            own.leapt_from = own.present


def _states(
    timings: Table[timing.Timing], stored: Records, spreads: Floats, repairs: set[str]
) -> Iterator[bytes]:
    """One series at a time goes through the one slot."""
    memory, followed = Memory(timings, len(spreads)), bytes(dtype_of(Followed).itemsize)
    records = _records(stored["series"], repairs)
    for slot in range(len(stored)):
        as_bytes(memory.histories.series)[0] = as_bytes(records)[slot]
        _fill(memory, stored[slot], spreads)
        yield b"".join((as_bytes(memory.histories.series)[0].data, followed, memory.blocks[0]))


def _records(old: Records, repairs: set[str]) -> Table[Series]:
    new = table(Series, len(old))
    copy_by_name(new, old[_KEPT.split()])
    for field in _HARMED.keys() & set(new.dtype.names or ()):
        if not is_finite(new[field]):
            is_harmed = [not is_finite(new[field][slot : slot + 1]) for slot in range(len(new))]
            new[field][is_harmed] = 0
            repairs.add(_HARMED[field])
    new["errors"]["rows"], new["unit"] = old["errors"]["rows"], np.nan_to_num(old["unit"], posinf=0)
    jump, was, latest = new["jump"], old["jump"], old["clock"]["tick"]
    jump["origin"], jump["rows_since"], jump["former"] = was["origin"], was["rows_since"], NEVER
    jump["landing"] = np.where(
        was["origin"] == NEVER, old["earliest"], latest + 1 - was["rows_since"]
    )
    jump["probation"] = np.maximum(jumps.MOST_WITNESSES - old["clock"]["rows"], 0)
    jump["run"] = (was["run"] > 0) & (was["tick"] > latest)
    jump["run_start"] = jump["run_end"] = was["tick"]
    new["begun"], new["behind"], new["ahead"] = latest + 1, NEVER, aside.NOTHING_AHEAD
    return new


def _fill(memory: Memory, old: Any, spreads: Floats) -> None:
    """The series in slot 0, which has its record."""
    grid, latest, recent = (
        memory.timings[0].grid,
        int(old["series"]["clock"]["tick"]),
        len(old["notes"]),
    )
    kept = min(recent, int(grid.recent), max(latest + 1 - int(old["series"]["earliest"]), 1))
    span = rings.span_for(grid, kept)
    memory.resize([(0, span, 0)])
    history, ticks = memory.history(0), latest - np.arange(kept)
    for ring, was in ((history.notes, old["notes"]), (history.covariates, old["covariates"])):
        ring[ticks % len(ring)] = _made_finite(
            copy_by_name(ring[ticks % len(ring)], was[ticks % recent])
        )
    labels, plans = _labels(old), table(layout.Plan)
    plan = plans[0]
    plan.end, plan.latest, plan.longest, plan.is_new = len(labels), latest, grid.history, 1
    plan.stale = UP_TO_DATE
    layout.lay_out(memory, layout.Layout(plans, labels), spreads)
    memory.histories.series["was_negative"][0] |= old["series"]["was_negative"] != 0


def _made_finite(ring: Records) -> Records:
    for name in ring.dtype.names or ():
        field = ring[name]
        field[~np.isfinite(field)] = 0 if name == "correction" else np.nan
    return ring


def _labels(old: Any) -> Table[Label]:
    """Those in its ring, the outliers that it held, and a row whose time was in doubt."""
    series, values = old["series"], old["values"]
    latest, held, jump = int(series["clock"]["tick"]), series["outliers"], series["jump"]
    ticks = np.arange(max(latest + 1 - len(values), series["earliest"]), latest + 1)
    sent = values[ticks % len(values)]
    for tick, value in zip(held["ticks"][::-1][: held["held"]], held["values"][::-1], strict=False):
        sent[(ticks == tick) & np.isnan(sent)] = value
    if jump["run"] > 0 and latest < jump["tick"] < LARGEST_TICK:
        ticks, sent = np.append(ticks, jump["tick"]), np.append(sent, jump["y"])
    is_there = np.isfinite(sent)
    labels = table(Label, int(is_there.sum()))
    labels["tick"], labels["sent"], labels["value"] = (
        ticks[is_there],
        sent[is_there],
        sent[is_there],
    )
    return labels
