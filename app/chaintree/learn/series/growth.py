"""How much memory some rows could add to a panel, found before they are accepted."""

import math
from collections.abc import Sequence

from chaintree.learn.forecast_query import Names
from chaintree.learn.series.history import rings
from chaintree.learn.series.history.keys import bytes_of
from chaintree.learn.series.history.memory import BYTES_FOR_A_BLOCK, GROWTH
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.time.reader import When


def growth(panel: Panel, names: Sequence[Names], times: Sequence[When]) -> int:
    """In bytes. A label that is set aside adds a few more, which are not counted."""
    extents: dict[Names, tuple[float, float, int]] = {}
    for key, (wall, _) in zip(names, times, strict=True):
        if wall == wall:
            first, last, rows = extents.get(key, (wall, wall, 0))
            extents[key] = (min(first, wall), max(last, wall), rows + 1)
    series, block_bytes = panel.histories.series, panel.memory.block_bytes
    spans, longest, seconds = series["lengths"]["span"], panel.memory.longest, panel.memory.seconds
    free, total = panel.spec.max_series - len(panel.keys.names), 0
    for key, (first, last, rows) in extents.items():
        slot = panel.keys.slots.get(key)
        if slot is None:
            had, free = 0, free - 1
            total += bytes_of(key)
            if free >= 0:
                total += BYTES_FOR_A_BLOCK
        elif spans.item(slot) < longest:
            had, clocks = block_bytes(spans.item(slot), 0), series["clock"]
            wall, tick = clocks["wall"].item(slot), clocks["tick"].item(slot)
            first = min(first, wall - (tick - series["earliest"].item(slot)) * seconds)
            last, rows = max(last, wall), rows + series["rows"].item(slot)
        else:
            continue
        ticks = math.floor((last - first) / seconds + 0.5) + 1
        ticks = max(ticks, rows) if panel.step is None else ticks
        total += max(block_bytes(_span(panel, ticks, rows), 0) - had, 0)
    count = panel.spec.max_series - max(free, 0)
    if count > len(series):  # the tables grow with room to spare
        slots = min(int(GROWTH * count), panel.spec.max_series) - len(series)
        address = panel.histories.addresses.itemsize
        total += slots * (series.itemsize + panel.observers.series.itemsize + address)
    return total


def _span(panel: Panel, ticks: int, rows: int) -> int:
    """The one that holds so many ticks, or the longest that so many rows can afford."""
    longest, cost = panel.memory.longest, panel.memory.cost
    span = rings.SHORTEST
    while span < min(ticks, longest):
        longer = min(2 * span, longest)
        if cost(longer) > rings.FREE_BYTES + rings.BYTES_FOR_A_ROW * rows:
            break
        span = longer
    return span
