"""Why a forecast deserves doubt. Any slicing of the work gives the same words."""

from collections.abc import Iterator, Sequence

import numpy as np

from chaintree.learn.doubts import FeatureDoubts, untrained
from chaintree.learn.features.columns import Features
from chaintree.learn.forecast_query import Names
from chaintree.learn.notices import LEAST_ROWS, LEAST_SERIES_ROWS, AnswerNotice, listed
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.observation import Row, shown
from chaintree.learn.ranges import Ranges
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.reports.doubts import nearest_series, new_series
from chaintree.learn.series.reports.known_rows import KnownRows
from chaintree.learn.series.reports.selection import have_ended


class CovariateDoubts:
    def __init__(self, panel: Panel, features: Features, ranges: Ranges) -> None:
        self._features, self._ranges = features, ranges
        self._is_covariate = [each.feature not in panel.spec.series for each in features.columns]
        self._unknown: set[str] = set()
        self._is_missing = np.zeros(len(features.columns), bool)
        self._far_out = np.full((1, len(features.columns)), np.nan)  # one value for each column
        self._steps = self._bare_steps = 0

    def note(self, rows: Sequence[Row], values: Floats) -> None:
        """`values` has a row for each step that is forecast, and `rows` are those given."""
        self._unknown |= self._features.new_names(rows)
        missing = self._ranges.missing(values) & self._is_covariate
        self._is_missing |= missing.any(axis=0)
        self._steps += len(values)
        self._bare_steps += int(missing.any(axis=1).sum())
        if rows:
            steps, columns = np.nonzero(self._ranges.far_out(values))
            self._far_out[0, columns] = values[steps, columns]

    def notices(self) -> Iterator[AnswerNotice]:
        doubts, row = FeatureDoubts(self._features, self._ranges), dict.fromkeys(self._unknown, 0.0)
        found = doubts.notices([dict(row)], self._far_out, blatant=False)
        yield from (notice for notice in found if notice["kind"] != "missing_feature")
        columns = [self._features.columns[at] for at in np.flatnonzero(self._is_missing).tolist()]
        if names := list(dict.fromkeys(column.feature for column in columns)):
            which = "it" if len(names) == 1 else "some of them"
            message = (
                f"Nearly every row has had {listed(names)}, but {self._bare_steps:,} of the "
                f"{self._steps:,} steps forecast lack {which}. "
                "Give the future values for a better forecast."
            )
            yield AnswerNotice(kind="missing_feature", message=message)


def series_notices(
    panel: Panel,
    latest: int | None,
    names: Sequence[Names],
    slots: Ints,
    ended: Sequence[Names],
    undated: Sequence[Names],
) -> Iterator[AnswerNotice]:
    """`names` and `slots` are those that were forecast. The other two lists were left out."""
    known = slots[slots >= 0]
    if new := [names[at] for at in np.flatnonzero(slots < 0).tolist()]:
        notice = new_series(new, nearest_series(panel.keys, new[0]))
        yield AnswerNotice(kind="new_series", message=f"{notice['message']} {_FROM_SIBLINGS}")
    few = known[panel.histories.series["rows"][known] < LEAST_SERIES_ROWS]
    if len(few) and panel.spec.series:
        message = f"{_subject(panel, few)} under {LEAST_SERIES_ROWS} rows, too few to be believed."
        yield AnswerNotice(kind="untrained", message=message)
    elif len(few):
        yield untrained(int(panel.histories.series["rows"][0]))
    change, recent = panel.step_change, LEAST_ROWS * len(panel.keys.names)
    if change and change.values_lost and panel.rows - change.n < recent:
        message = (
            f"The step changed from {change.earlier} to {panel.step} at row {change.n:,}. "
            f"The model began afresh, and {change.values_lost:,} values had no place on the new "
            "grid. Declare a step to keep it."
        )
        yield AnswerNotice(kind="untrained", message=message)
    stale = known[:0] if latest is None else known[have_ended(panel, known, latest)]
    reasons = (
        (_slots(panel, ended), "ended long before the others, and got no forecast"),
        (_slots(panel, undated), "a date so late that a forecast would pass the year 9999"),
        (stale, "ended long before the others, so the forecast is made from long ago"),
    )
    if parts := [f"{_subject(panel, which)} {why}." for which, why in reasons if len(which)]:
        yield AnswerNotice(kind="ended_series", message=" ".join(parts))


def unmatched_notices(panel: Panel, known: KnownRows) -> Iterator[AnswerNotice]:
    reasons = (
        (known.unmatched, "for no series and step that is forecast, and had no effect"),
        (known.off_days, "dated off the series' own times, and went to the nearest step"),
    )
    parts = []
    for numbers, why in reasons:
        if numbers:
            time = shown(str(known.rows[min(numbers)].get(panel.spec.time or "")))
            count = "1 row was" if len(numbers) == 1 else f"{len(numbers):,} rows were"
            parts.append(f"{count} {why}. The first is row {min(numbers)}, at {time}.")
    if parts:
        yield AnswerNotice(kind="unmatched_rows", message=" ".join(parts))


_FROM_SIBLINGS = "A new series is forecast from those that share a part of its key."


def _slots(panel: Panel, names: Sequence[Names]) -> Ints:
    return np.array([panel.keys.slots[each] for each in names], np.int64)


def _subject(panel: Panel, slots: Ints) -> str:
    texts = [" / ".join(panel.keys.names[slot]) for slot in slots.tolist()]
    return f"The series {listed(texts)} {'has' if len(texts) == 1 else 'have'}"
