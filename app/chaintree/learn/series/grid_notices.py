"""Notices on how rows fill the steps: too many in each, or none for long."""

import numpy as np

from chaintree.learn.notices import AnswerNotice
from chaintree.learn.series.aggregation.ledger import Ledger
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.step_times import spelled_times

# Steps are crowded if they have had so many rows each, and so many too many in all.
CROWDED, LEAST_REPLACED = 1.5, 20
# Only the series with the most rows that did not move their clocks are looked at.
SERIES_EXAMINED = 16


def crowded_steps(panel: Panel) -> list[AnswerNotice]:
    series = panel.histories.series[: len(panel.keys.names)]
    rows, advances = series["errors"]["rows"], series["clock"]["rows"]
    if rows.sum() < max(CROWDED * advances.sum(), advances.sum() + LEAST_REPLACED):
        return []
    # Rows that came late do not move the clock either, so count the steps that hold a value.
    slots = np.argsort(advances - rows, kind="stable")[:SERIES_EXAMINED]
    spans = (series["clock"]["wall"][slots] - series["first_wall"][slots]) / panel.grid.seconds + 1
    kept = int(min(max(spans.max(), 1), panel.grid.history))
    held = np.count_nonzero(~np.isnan(panel.past_values(slots, kept)), axis=1)
    steps = np.maximum(held * np.maximum(spans / kept, 1), np.maximum(advances[slots], 1)).sum()
    if rows[slots].sum() < CROWDED * steps:
        return []
    message = (
        f"Steps have had about {rows[slots].sum() / steps:.2g} rows each, of which only the last "
        "counts. If the rows are of different series, declare `series`. If they are single sales "
        "or readings, declare `aggregate` and `step`."
    )
    return [AnswerNotice(kind="crowded_steps", message=message)]


def outage(panel: Panel, ledger: Ledger) -> list[AnswerNotice]:
    """Of the latest, for as long as forecasts lean on the steps around it."""
    frontier, local = ledger.frontier, panel.reader.local
    if ledger.how == "mean" or not frontier.outages or not panel.keys.names:
        return []
    start, end = frontier.outages[-1]
    if (frontier.open or 0) - end > panel.grid.horizon:
        return []
    walls = np.array([[local.wall_of(start), local.wall_of(end - 1)]])
    first, last = spelled_times(panel, np.zeros(1, np.int64), walls)[0]
    which = f"step of {first} was" if end - start == 1 else f"steps from {first} to {last} were"
    message = (
        f"The {which} taken as missing, not as 0, as the model was silent for far longer than "
        "its usual rate explains."
    )
    return [AnswerNotice(kind="outage", message=message)]
