"""Forecasts that are sums: over series, over steps, or both."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from chaintree.learn.numerics.records import Floats, Ints, Table, table
from chaintree.learn.reports import SeriesHistory
from chaintree.learn.rounds import Forecast
from chaintree.learn.series.ensemble.quantiles import CENTRE, GREATEST, LEAST
from chaintree.learn.series.intervals.sums_ahead import NO_STEP, Part, Sums, Total
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.reports.horizon import Horizon, history_of, monotone
from chaintree.learn.series.step_times import spelled_times

UNSET = np.iinfo(np.int64).max


class Totals:
    """A total's steps are the first at which any of its series is open. So all the series are
    aligned before any is added. Both go in order, and in slices of any size."""

    def __init__(
        self, panel: Panel, sizes: Ints, slots: Ints, steps: int, is_cumulative: bool
    ) -> None:
        """`sizes` are the totals' counts of series, whose `slots` follow each other."""
        self.owners = np.repeat(np.arange(len(sizes)), sizes)
        self.walls = np.zeros((len(sizes), steps))
        self._panel, self._is_cumulative = panel, is_cumulative
        self._ticks = np.full((len(sizes), steps), UNSET)
        self._added: dict[str, Floats] = {}
        tracks = panel.observers.series["track"]
        totals, is_known = table(Total, len(sizes)), slots >= 0
        totals["parts"], totals["end"] = sizes, -UNSET // 2
        is_known[is_known] = tracks["rows"][slots[is_known]] > 0
        np.maximum.at(totals["unit"], self.owners[is_known], tracks["deviation"][slots[is_known]])
        np.maximum.at(totals["end"], self.owners[is_known], tracks["tick"][slots[is_known]])
        self._sums = Sums(panel.observers.pools, totals, steps, is_cumulative)

    def align(self, part: slice, horizon: Horizon) -> None:
        owners, ticks = self.owners[part], horizon.positions["tick"]
        is_first = self._ticks[owners, 0] == UNSET
        is_first[1:] &= owners[1:] != owners[:-1]
        self._ticks[owners[is_first]] = ticks[is_first]
        self.walls[owners[is_first]] = horizon.walls[is_first]
        for row in np.flatnonzero((ticks != self._ticks[owners]).any(axis=1)).tolist():
            known, walls = self._ticks[owners[row]], self.walls[owners[row]]
            is_new = ~np.isin(ticks[row], known)
            both = np.r_[known, ticks[row, is_new]]
            order = np.argsort(both, kind="stable")[: len(known)]
            known[:], walls[:] = both[order], np.r_[walls, horizon.walls[row, is_new]][order]

    def add(
        self,
        part: slice,
        horizon: Horizon,
        forecasts: Table[Forecast],
        numbers: dict[str, Floats],
        has_quantiles: bool,
    ) -> None:
        """`numbers` are [series, step] like the forecasts, and are simply summed."""
        owners, ticks, steps = self.owners[part], horizon.positions["tick"], self.walls.shape[1]
        places = np.tile(np.arange(steps), (len(owners), 1))
        for row in np.flatnonzero((ticks != self._ticks[owners]).any(axis=1)).tolist():
            found = np.searchsorted(self._ticks[owners[row]], ticks[row])
            found = np.maximum.accumulate(found - places[row]) + places[row]  # an hour may repeat
            places[row] = np.where(found < steps, found, NO_STEP)
        is_used = places != NO_STEP
        cells = (owners[:, None] * steps + places)[is_used]
        with np.errstate(all="ignore"):
            for name, each in numbers.items():
                sums = self._added.setdefault(name, np.zeros(self.walls.size))
                np.add.at(sums, cells, each[is_used])
        if has_quantiles:
            self._add_errors(owners, horizon, forecasts, places)

    def summed(self, name: str, which: slice) -> Floats:
        sums = self._added[name].reshape(self.walls.shape)[which]
        with np.errstate(all="ignore"):
            return np.nan_to_num(sums.cumsum(axis=1) if self._is_cumulative else sums)

    def quantiles(self, which: slice, levels: list[float], single: Floats) -> Floats:
        """[total, step, level]. A sum of one forecast keeps that one's, which are in `single`."""
        found, totals = self._sums.quantiles(which, levels), self._sums.totals[which]
        alone = (totals["parts"] == 1, slice(1 if self._is_cumulative else None))
        found[alone] = single[alone]
        if self._is_cumulative:
            rises = totals["may_be_negative"] == 0
            found[rises] = np.maximum.accumulate(found[rises], axis=1)
        return found

    def _add_errors(
        self, owners: Ints, horizon: Horizon, forecasts: Table[Forecast], places: Ints
    ) -> None:
        advice, slots, parts = forecasts["advice"], horizon.slots, table(Part, len(owners))
        centres = np.clip(advice[..., CENTRE], advice[..., LEAST], advice[..., GREATEST])
        latest = self._panel.histories.series["clock"]["tick"][slots]
        parts["total"] = owners
        parts["distance"] = np.maximum(horizon.positions["tick"][:, 0] - latest, 1)
        parts["distance"][slots < 0] = 1
        own = self._panel.observers.tracks_of(slots)
        self._sums.totals["may_be_negative"][owners[advice[:, 0, LEAST] < 0]] = 1
        self._sums.add(parts, own, places, monotone(centres, forecasts), forecasts)


def total_history(panel: Panel, slots: Sequence[int], most: int) -> SeriesHistory:
    """Up to the step that half of the series have reached, as the next may be incomplete."""
    known = np.array([slot for slot in slots if slot >= 0], np.int64)
    if len(known) < 2:
        return history_of(panel, int(known[0]), most) if len(known) else {"times": [], "values": []}
    ticks = panel.histories.series["clock"]["tick"][known]
    middle = np.argsort(ticks, kind="stable")[(len(known) - 1) // 2]
    count = min(2 * most + int(panel.grid.week), int(panel.grid.history))
    sums, is_known = np.zeros(count), np.zeros(count, bool)
    for start, end in pairwise([*range(0, len(known), 256), len(known)]):
        values = panel.past_values(known[start:end], count)
        ages = (ticks[middle] - ticks[start:end, None]) + np.arange(values.shape[1])
        is_used = (ages >= 0) & (ages < count) & ~np.isnan(values)
        with np.errstate(all="ignore"):
            np.add.at(sums, ages[is_used], values[is_used])
        is_known[ages[is_used]] = True
    ages, template = np.flatnonzero(is_known)[:most][::-1], known[[middle]]
    times = spelled_times(panel, template, panel.times(template, count, False)[:, ages])
    return {"times": times[0], "values": np.nan_to_num(sums[ages]).tolist()}
