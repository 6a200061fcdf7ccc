"""A forecaster's anomalies, each with the key of its series and its time."""

from functools import partial

import numpy as np

from chaintree.learn.anomalies.detector import SILENT
from chaintree.learn.anomalies.log import Event
from chaintree.learn.numerics.records import Table
from chaintree.learn.reports import AnomalyPage, SeriesKey
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.step_times import spelled_times


def page_of(panel: Panel, after: str | None, limit: int) -> AnomalyPage:
    return panel.observers.log.page(after, limit, partial(_places, panel))


def _places(panel: Panel, events: Table[Event]) -> list[tuple[SeriesKey | None, str | None]]:
    slots, walls = events["slot"].astype(np.int64), events["wall"].copy()
    for at in np.flatnonzero(events["kind"] == SILENT).tolist():  # the step after its last
        walls[at] = panel.times_from(slots[at : at + 1], 2, (walls[at], np.nan))[0, 1]
    times, keys = spelled_times(panel, slots, walls[:, None]), panel.keys
    found = zip(slots.tolist(), times, strict=True)
    return [(keys.described(keys.names[slot]), own[0]) for slot, own in found]
