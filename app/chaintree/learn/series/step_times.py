"""The times of a panel's steps, as callers get them."""

import math

import numpy as np

from chaintree.learn.features.durations import DAY, HALF_MONTH, HOUR
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.time import labels
from chaintree.learn.series.time.local_time import divides_an_hour

MOST_SPARE_STEPS = 8


def spare_steps(panel: Panel) -> int:
    """How many more steps to give `future_times` than are wanted, as some may not exist."""
    if not _follows_instants(panel):
        return 0
    return min(math.ceil(2 * HOUR / panel.grid.seconds), MOST_SPARE_STEPS)


def future_times(panel: Panel, slots: Ints, walls: Floats, steps: int) -> Floats:
    """The panel's next walls, [series, step], as the clock and the calendar will have them."""
    local = panel.reader.local
    if _follows_instants(panel) and (clock := local.clock(may_ask=True)):
        return labels.future_walls(walls, steps, panel.grid.seconds, clock, local.latest_past)
    return _dated(panel, slots, walls[:, :steps])


def spelled_times(
    panel: Panel, slots: Ints, walls: Floats, is_future: bool = False
) -> list[list[str]]:
    """ISO 8601. With no zone, the offset is that of the series' latest row, if it had one."""
    local, grid, walls = panel.reader.local, panel.grid, _dated(panel, slots, walls)
    walls = np.clip(walls, labels.START_OF_TIME, labels.END_OF_TIME - 1)
    if clock := local.clock(may_ask=True):
        walls, offsets = labels.with_offsets(walls, clock, local.latest_past, is_future)
    else:
        clocks = panel.histories.series["clock"]
        offsets = np.where(clocks["has_offset"][slots], clocks["offset"][slots], np.nan)[:, None]
    is_daily = grid.seconds % DAY == 0 or grid.months or panel.step == HALF_MONTH
    return labels.iso_times(walls, offsets, bool(is_daily))


def _follows_instants(panel: Panel) -> bool:
    has_clock = panel.reader.local.clock(may_ask=True) is not None
    return has_clock and divides_an_hour(panel.grid.seconds)


def _dated(panel: Panel, slots: Ints, walls: Floats) -> Floats:
    step = panel.step
    if step is None or not (step.months or step == HALF_MONTH):
        return walls
    latest = panel.histories.series["clock"]["wall"][slots]
    dated = labels.on_their_dates(
        np.minimum(walls, labels.END_OF_TIME), latest, step, panel.reader.local
    )
    return np.where(walls < labels.END_OF_TIME, dated, walls)
