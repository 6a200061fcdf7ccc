"""What follows a forecaster's rows once they are learned: its anomalies, and what sums need.

None of it changes a prediction.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from chaintree.learn.anomalies import occasions
from chaintree.learn.anomalies.detector import NONE, SILENT
from chaintree.learn.anomalies.log import Event, Log, describe
from chaintree.learn.numerics.compiling import entry, for_rows, kernel
from chaintree.learn.numerics.records import (
    I8,
    Floats,
    Ints,
    Record,
    Table,
    is_finite,
    require,
    stored,
    table,
)
from chaintree.learn.reports import AnomalyCounts
from chaintree.learn.rounds import Round
from chaintree.learn.scores.arithmetic import workable
from chaintree.learn.series.ensemble.quantiles import CENTRE, LEAST
from chaintree.learn.series.intervals import sums
from chaintree.learn.series.reports import anomalies
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.series.time.position import Position
from chaintree.learn.snapshot import Arrays
from chaintree.learn.spec import Spec

if TYPE_CHECKING:
    from chaintree.learn.series.panel import Panel


class Followed(Record):
    """One series."""

    track: sums.Track  # first, where `tracks_of` finds it
    watch: anomalies.Watch


class Progress(Record):
    grid: Grid
    is_judged: I8
    rows: I8
    series: I8  # one more than the highest slot that has had a row
    present: I8  # the tick of the last row that took a settled series an ordinary step on
    turn: I8  # the slot that is next to be checked for silence


class Observers:
    def __init__(self, spec: Spec) -> None:
        self.series = table(Followed, 1)
        self.pools = sums.create()
        self.log = Log()
        self.n: int | None = None  # the model's rows, where they are not the panel's
        self._progress = table(Progress)
        self._progress["is_judged"] = spec.loss != "logistic"  # neither 0 nor 1 is an anomaly
        self._covariates = table(occasions.Covariate, 0)
        self._found = table(Event, 2)
        self._grid_of: object = None

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (self.series, self.pools, self.log, self._covariates))

    def reserve(self, capacity: int) -> None:
        if capacity > len(self.series):
            old, self.series = self.series, table(Followed, capacity)
            _bytes_of(self.series)[: len(old)] = _bytes_of(old)

    def observe(
        self, panel: "Panel", positions: Table[Position], values: Floats, rounds: Table[Round]
    ) -> None:
        """Rows that the panel has just learned."""
        sources, rows = panel.shared.sources, len(rounds)
        if len(sources) != len(self._covariates):
            columns = sources["column"].tolist()
            self._covariates = occasions.widened(self._covariates, columns, panel.rows - rows)
        if self._grid_of is not panel.timing:
            self._grid_of, self._progress["grid"] = panel.timing, panel.timing["grid"]
        found = self._found if rows == 1 else table(Event, 2 * rows)
        state = (self._progress, self.pools, self._covariates, self.series)
        if count := for_rows(_observe, rows)(*state, positions, values, rounds, found):
            found = found[:count]
            found["n"] = found["n"] + (panel.rows - rows) if self.n is None else self.n
            self.log.add(found)

    def tracks_of(self, slots: Ints) -> Table[sums.Track]:
        """A copy of each one's. A new series has a blank."""
        tracks = table(sums.Track, len(slots))
        _bytes_of(tracks)[slots >= 0] = _bytes_of(self.series)[slots[slots >= 0], : tracks.itemsize]
        return tracks

    def counts(self) -> AnomalyCounts:
        """Silent series are left out of the share: one that has ended would count for ever."""
        watches = self.series["watch"]
        is_live = (watches["last_row"] > 0) & (watches["is_silent"] == 0)
        is_odd = (watches["episode_ticks"] > 0) & (watches["since_episode"] == 0)
        is_odd &= watches["was_declared"] == 0
        is_odd |= watches["detector"]["is_stuck"] != 0
        share = int((is_live & is_odd).sum()) / max(int(is_live.sum()), 1)
        return {"counts": self.log.counts(), "share": share}

    def drop(self, slots: Ints | list[int]) -> None:
        """These series go, and their anomalies with them."""
        _bytes_of(self.series)[slots] = 0
        if len(self.log.events):
            self.log.forget(np.isin(self.log.events["slot"], slots))

    def move(self, old: int, new: int) -> None:
        """A series takes a slot that was dropped."""
        rows, slots = _bytes_of(self.series), self.log.events["slot"]
        rows[new], slots[slots == old] = rows[old], new
        rows[old] = 0

    def forget(self, slot: int, first: int, last: int) -> None:
        """This series' values from the first tick to the last are as if they had never come."""
        events, track, watch = self.log.events, self.series[slot].track, self.series[slot].watch
        is_within = (first <= events["tick"]) & (events["tick"] <= last)
        self.log.forget(is_within & (events["slot"] == slot))
        ticks = np.arange(max(first, track.tick + 1 - sums.KEPT), min(last, track.tick) + 1)
        track.errors[ticks % sums.KEPT] = 0
        if last > track.path.origin:
            track.path.steps = 0
        if first <= watch.tick - watch.since_episode <= last or first <= watch.tick <= last:
            state = self.series["watch"]["detector"][slot : slot + 1]
            state["length"] = state["settling"] = state["is_stuck"] = state["flat"]["length"] = 0
            watch.episode_ticks = 0

    def regrid(self) -> None:
        """Ticks now mean something else. The anomalies that were found stay."""
        _bytes_of(self.series)[:] = 0
        self.pools = sums.create()
        self._progress["present"] = 0

    def arrays(self) -> Arrays:
        parts: Arrays = {
            "progress": self._progress,
            "pools": self.pools,
            "covariates": self._covariates,
        }
        own = {f"observers.{name}": part.copy() for name, part in parts.items()}
        return own | self.log.arrays()

    def restore(self, panel: "Panel", arrays: Arrays, series: np.ndarray | None) -> None:
        """`series` has a row of bytes for each. A model from before these starts with none."""
        count = len(panel.keys.names)
        self.reserve(count)
        if series is None or "observers.progress" not in arrays:
            return
        require(series.shape == (count, self.series.itemsize), "its series' reports are misshapen")
        _bytes_of(self.series)[:count] = series
        self._progress = stored(arrays, "observers.progress", self._progress)
        self.pools = stored(arrays, "observers.pools", self.pools)
        self._covariates = stored(arrays, "observers.covariates", self._covariates, None)
        self.log.restore(arrays, count)
        progress, columns = self._progress[0], self._covariates["column"].tolist()
        require(0 <= progress.turn <= progress.series < 2**31, "its count of series is wrong")
        self.reserve(min(int(progress.series), panel.spec.max_series))
        require(progress.series <= len(self.series), "its count of series is wrong")
        require(columns == panel.shared.sources["column"][: len(columns)].tolist(), "its occasions")
        follows = self.series["watch"]["detector"]["follows_guide"]
        is_sound = is_finite(self.series) and ((follows == 0) | (follows == 1)).all()
        require(is_sound and self.series["track"]["path"]["steps"].min() >= 0, "a series' reports")


def _bytes_of(records: np.ndarray) -> Any:
    return records.view(np.uint8).reshape(len(records), records.itemsize)


@entry
def _observe(
    progresses: Table[Progress],
    pools: Table[sums.Pool],
    covariates: Table[occasions.Covariate],
    series: Table[Followed],
    positions: Table[Position],
    values: Floats,
    rounds: Table[Round],
    found: Table[Event],
) -> int:
    """Returns how many anomalies it left in `found`. Their `n` count from this batch's start."""
    progress, count = progresses[0], 0
    for row in range(len(rounds)):
        position, round = positions[row], rounds[row]
        if position.slot < 0 or not position.is_placed:
            continue
        progress.rows += 1
        progress.series = max(progress.series, position.slot + 1)
        watch, track = series[position.slot].watch, series[position.slot].track
        if anomalies.is_undone(progress.grid, watch, position.tick):
            watch.tick = track.tick = position.tick - 1
            watch.pause, watch.before_leap = min(watch.pause, max(progress.grid.week, 1)), NEVER
            track.errors[:] = 0
        caution = occasions.update(covariates, values[row], progress.series, occasions.RARE_SHARE)
        if position.is_known and watch.last_row and not math.isnan(round.y):
            _follow_errors(pools[0], track, position, round, progress.series)
            kind, score = anomalies.judge(progress.grid, watch, position, round, caution)
            if kind != NONE and progress.is_judged:
                event = found[count]
                describe(event, row + 1, kind, score, round)
                event.slot, event.tick, event.wall = position.slot, position.tick, position.wall
                count += 1
        is_step_on = 0 < position.tick - watch.tick <= anomalies.patience(watch)
        anomalies.move_on(progress.grid, watch, position, progress.present, progress.rows)
        if is_step_on and watch.detector.rows >= sums.POOLED_ROWS:
            progress.present = position.tick
            count += _check_for_silence(progress, series, found[count], row + 1)
    return count


@kernel
def _follow_errors(
    pool: sums.Pool, track: sums.Track, position: Position, round: Round, series: int
) -> None:
    said = round.forecast
    if position.path_spread > 0:
        centre, spread = position.path_centre, position.path_spread
        is_signed = said.advice[LEAST] < 0 or round.y < 0
        origin = position.path_origin
        sums.follow_path(pool, track, origin, round.y, centre, spread, is_signed, series)
    error = workable(round.y) - workable(said.advice[CENTRE])
    spread = sums.spread_of(said.low, said.high, said.spread)
    sums.update(pool, track, position.tick, error, spread, series)


@kernel
def _check_for_silence(progress: Progress, series: Table[Followed], event: Event, n: int) -> bool:
    """Each row looks at one series, so all are looked at in about a step."""
    slot = progress.turn % progress.series
    progress.turn, watch = slot + 1, series[slot].watch
    if not anomalies.falls_silent(watch, progress.present, progress.rows, progress.series):
        return False
    event.n, event.kind, event.slot, event.tick, event.wall = (
        n,
        SILENT,
        slot,
        watch.tick,
        watch.wall,
    )
    event.y = event.prediction = event.low = event.high = event.score = math.nan
    return True
