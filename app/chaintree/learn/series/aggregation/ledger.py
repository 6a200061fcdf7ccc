"""Raw events in, whole steps out.

A step is *open* until the model has an event of a later one. Then each series' total is handed on,
once. An event for a closed step is added to that step's total, which is handed on as a correction.
"""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from chaintree.learn.features.durations import DAY, parse_duration
from chaintree.learn.forecast_query import Names
from chaintree.learn.series.aggregation.accounts import (
    Account,
    Bucket,
    Covariates,
    Event,
    Standing,
    StepNumber,
    added,
    value_of,
)
from chaintree.learn.series.aggregation.traffic import Count, Traffic
from chaintree.learn.series.time.grid import grid_for
from chaintree.learn.series.time.local_time import LocalTime, When
from chaintree.learn.series.time.zones import Seconds
from chaintree.learn.spec import Aggregate, Spec

# What is handed on: a whole step; a closed step's new total, or with NaN a new series' start; a
# step that has just had its series' first event; and a series that has had to make room.
WHOLE, CORRECTED, BEGUN, EVICTED = range(4)
# A silence is filled with zeros for this many steps, or for as many as make this many rows.
LEAST_FILLED, FILLED_ROWS = 64, 20_000
OUTAGES_KEPT, MOST_WAITING = 32, 4096
# A far time is believed after as many events in a row as a step usually has, within these bounds.
LEAST_WITNESSES, MOST_WITNESSES = 2, 32


class Step(NamedTuple):
    kind: int
    names: Names
    number: int = 0
    y: float = math.nan
    covariates: Covariates = {}  # noqa: RUF012  (never changed in place)
    weight: float = 1.0
    reference: float = math.nan
    bucket: Bucket | None = None  # of one that has begun


@dataclass(slots=True)
class Run:
    """Events in a row whose times are far from the open step, and near to each other."""

    events: Count = 0
    step: StepNumber = 0
    instant: Seconds = 0.0


@dataclass(slots=True)
class Frontier:
    """Where the model as a whole stands."""

    events: Count = 0
    turns: Count = 0  # at which an account was added to
    open: StepNumber | None = None
    instant: Seconds = 0.0  # of the latest event in the open step
    has_closed: bool = False  # whether any step but the open one has a total
    longest_gap: Count = 0  # in steps
    traffic: Traffic = field(default_factory=Traffic)
    outages: list[tuple[StepNumber, StepNumber]] = field(default_factory=list)  # as ranges
    run: Run = field(default_factory=Run)
    waiting: list[tuple[Names, Bucket]] = field(default_factory=list)  # for their steps to come
    jump: tuple[StepNumber, Count] | None = None  # the last far move's origin, and `events` then


class Ledger:
    def __init__(self, spec: Spec, local: LocalTime) -> None:
        self.how: Aggregate = spec.aggregate or "sum"
        self.accounts: dict[Names, Account] = {}  # the series that has been silent longest is first
        self.frontier = Frontier()
        self.steps: list[Step] = []  # for the caller to take away
        self._local, self._most = local, spec.max_series
        grid = grid_for(parse_duration(spec.step or ""), spec.seasons)[0]
        self.kept, self._far, self._week = int(grid.history), int(grid.far), int(grid.week)
        self._seconds = float(grid.seconds)
        self._edges: tuple[int | None, float, float, int] = (None, 0.0, 0.0, 0)

    def add(self, event: Event, when: When) -> tuple[Bucket, float, int, float]:
        """Returns its bucket, and the total, the events and the share of the step before it."""
        frontier = self.frontier
        time, instant = self._local.event(when, frontier.instant)
        frontier.events += 1
        step, start, end, phase = self._open_edges()
        if step is None or not start <= time < end:
            step = self._local.buckets.number(time) if self._local.buckets else 0
            if not self._reach(step, instant):
                return self._add_to(self._waiting(event.names, step), event, instant, 1.0)
            _, start, end, phase = self._open_edges()
        else:
            frontier.run.events = 0
        share, account = 1.0, self._account(event.names, step)
        if step == frontier.open:
            share, frontier.instant = frontier.traffic.share_so_far(phase), instant
            frontier.traffic.note((time - start) / (end - start))
        if step < account.standing.bucket.step:
            late = Bucket(step)
            late.add(event, instant)
            return late, *self._correct(event.names, account, late), 1.0
        if step > account.standing.bucket.step:
            self._catch_up(event.names, account, step)
        bucket = account.standing.bucket
        if not bucket.events and step == frontier.open:
            covariates = {**event.others, **event.numbers}
            self.steps.append(Step(BEGUN, event.names, step, math.nan, covariates, bucket=bucket))
        return self._add_to(bucket, event, instant, share)

    def counted(self, y: float) -> float:
        """What an event with this label adds to its step."""
        return 1.0 if self.how == "count" and y == y else y

    def close(self) -> None:
        """Hand on the open step as it is."""
        if self.frontier.open is not None:
            self._move_on(self.frontier.open + 1)

    def forget(self, series: list[Names], stretch: tuple[float, float] | None) -> int:
        """Whole series, or their steps that begin within a stretch of the wall clock.

        Returns how many of those steps had events and were not yet handed on.
        """
        start, end = stretch or (-math.inf, math.inf)
        is_gone = cache(lambda step: start <= self._local.wall_of(step) <= end)
        frontier, chosen, unclosed = self.frontier, set(series), 0
        is_all = len(chosen) == len(self.accounts)
        frontier.waiting = [
            (names, bucket)
            for names, bucket in frontier.waiting
            if not ((is_all or names in chosen) and is_gone(bucket.step))
        ]
        for names in series:
            account = self.accounts[names] if stretch else self.accounts.pop(names)
            bucket = account.standing.bucket
            for place in range(len(account.totals) if stretch else 0):
                if is_gone(account.first + place):
                    account.totals[place], account.events[place] = math.nan, 0
            if is_gone(bucket.step):
                unclosed += bucket.events > 0
                account.standing.bucket = Bucket(bucket.step, is_forgotten=True)
        return unclosed

    @property
    def share_so_far(self) -> float:
        """Of the open step's events."""
        return self.frontier.traffic.share_so_far(self._open_edges()[3])

    def _add_to(
        self, bucket: Bucket, event: Event, instant: float, share: float
    ) -> tuple[Bucket, float, int, float]:
        before = bucket, bucket.total, bucket.events, share
        bucket.add(event, instant)
        return before

    def _open_edges(self) -> tuple[int | None, float, float, int]:
        step, buckets = self.frontier.open, self._local.buckets
        if step != self._edges[0] and step is not None and buckets:
            self._edges = step, buckets.start(step), buckets.start(step + 1), self._phase(step)
        return self._edges

    def _phase(self, step: int) -> int:
        return int(self._local.wall_of(step) // self._seconds) % self._week if self._week else 0

    def _ordinary_phase(self, step: int) -> int | None:
        """A business may well be closed on a holiday."""
        if self._local.almanac.codes and self._seconds <= DAY:
            day = int(self._local.wall_of(step) // DAY)
            if self._local.occasions[False].is_holiday(day):
                return None
        return self._phase(step)

    def _reach(self, step: int, instant: float) -> bool:
        """Move the open step as an event of another one calls for. False if the event must wait."""
        frontier, run = self.frontier, self.frontier.run
        if frontier.open is None:
            frontier.open = step
            return True
        far = max(self._far, 4 * frontier.longest_gap)
        if abs(step - frontier.open) <= far:
            run.events = 0
            if step > frontier.open:
                self._move_on(step)
            return True
        if run.events and abs(step - run.step) <= max(far, abs(run.step - frontier.open) // 2):
            run.events += instant != run.instant  # a placeholder is always the same
        else:
            run.events = 1
        run.step, run.instant = step, instant
        if step < frontier.open:
            origin, since = frontier.jump or (None, 0)
            is_undone = origin is not None and origin <= step <= origin + far
            if not frontier.has_closed or (is_undone and 2 * run.events > frontier.events - since):
                self._move_back(step)
            return True
        rates = [phase.rate for phase in frontier.traffic.phases.values()]
        if run.events < min(max(int(max(rates, default=0)), LEAST_WITNESSES), MOST_WITNESSES):
            return False
        self._jump(step)
        return True

    def _jump(self, step: int) -> None:
        frontier = self.frontier
        origin, events = frontier.open or 0, frontier.events - frontier.run.events
        near = {
            each.step for _, each in frontier.waiting if 2 * (step - each.step) <= step - origin
        }
        for each in sorted({step, *(other for other in near if other < step)}):
            self._move_on(each, is_stray=not frontier.has_closed and events <= LEAST_WITNESSES)
        frontier.jump, frontier.run.events = (origin, events), 0

    def _move_on(self, step: int, is_stray: bool = False) -> None:
        """Close the steps before this one. A `stray` first event is followed by no zeros."""
        frontier, traffic = self.frontier, self.frontier.traffic
        last = frontier.open or 0
        silent, phase = range(last + 1, step), self._ordinary_phase(last)
        most = min(max(LEAST_FILLED, FILLED_ROWS // max(len(self.accounts), 1)), self.kept)
        is_missing = is_stray or len(silent) > most
        is_outage = bool(silent) and (is_missing or traffic.is_outage(silent, self._ordinary_phase))
        follows_outage = bool(frontier.outages) and frontier.outages[-1][1] == last
        is_cut = (is_outage or follows_outage) and phase is not None and traffic.is_short(phase)
        is_cut &= self.how != "mean"
        traffic.close(phase or 0, phase is not None and not is_cut)
        if is_outage:
            traffic.note_outage({self._phase(each) for each in silent[: max(self._week, 1)]})
        else:
            frontier.longest_gap = max(frontier.longest_gap, len(silent))
            for each in map(self._ordinary_phase, silent):
                if each is not None:
                    traffic.learn(each, 0)
        if is_outage or is_cut:
            self._note_outage(last + (not is_cut), step if is_outage else last + 1)
        frontier.open, frontier.has_closed = step, True
        first, ordered = len(self.steps), sorted(self.accounts)
        for names in ordered:
            bucket = self.accounts[names].standing.bucket
            bucket.is_unknown |= is_cut and bucket.step == last
            self._catch_up(names, self.accounts[names], step)
        # Every series learns a step before any learns the next.
        self.steps[first:] = sorted(self.steps[first:], key=lambda each: each.number)
        self._admit_waiting()

    def _note_outage(self, start: int, end: int) -> None:
        outages = self.frontier.outages
        if outages and outages[-1][1] >= start:
            start = min(outages.pop()[0], start)
        outages[:] = [*outages[1 - OUTAGES_KEPT :], (start, end)]

    def _move_back(self, step: int) -> None:
        """The open step was reached in error. What lies past this one waits for its time."""
        frontier = self.frontier
        for names, account in self.accounts.items():
            standing = account.standing
            while standing.bucket.step > step:
                if standing.bucket.events:
                    self._waiting(names, standing.bucket.step).merge(standing.bucket)
                standing.bucket = self._reopened(account, step)
        frontier.traffic.close(0, is_whole=False)
        frontier.outages = [(a, min(b, step)) for a, b in frontier.outages if a < step]
        frontier.open, frontier.jump, frontier.run.events = step, None, 0
        self._admit_waiting()

    def _reopened(self, account: Account, step: int) -> Bucket:
        """The series' latest closed step, taken out of its totals."""
        if not account.totals or account.standing.bucket.step - step > self.kept:
            account.clear()
            return Bucket(step)
        total, events = account.totals.pop(), int(account.events.pop())
        known = total if total == total else 0.0
        earlier = account.standing.bucket.step - 1
        return Bucket(earlier, known, events, total != total and events > 0, float(events), None)

    def _waiting(self, names: Names, step: int) -> Bucket:
        waiting = self.frontier.waiting
        for others, bucket in reversed(waiting):
            if bucket.step == step and others == names:
                return bucket
        waiting.append((names, Bucket(step)))
        del waiting[: -max(MOST_WAITING, len(self.accounts))]
        return waiting[-1][1]

    def _admit_waiting(self) -> None:
        frontier = self.frontier
        reached = frontier.open or 0
        due = [(names, bucket) for names, bucket in frontier.waiting if bucket.step <= reached]
        if due:
            frontier.waiting = [each for each in frontier.waiting if each[1].step > reached]
        for names, bucket in due:
            account = self._account(names, bucket.step)
            if bucket.step < account.standing.bucket.step:
                self._correct(names, account, bucket)
            else:
                account.standing.bucket.merge(bucket)
                frontier.traffic.events += bucket.events * (bucket.step == reached)

    def _account(self, names: Names, step: int) -> Account:
        account = self.accounts.pop(names, None)
        if account is None:
            if len(self.accounts) >= self._most:
                self.steps.append(Step(EVICTED, silent := next(iter(self.accounts))))
                del self.accounts[silent]
            account = Account(Standing(Bucket(step)))
            self.steps.append(Step(CORRECTED, names, step - 1))
        self.accounts[names] = account
        account.standing.turn = self.frontier.turns = self.frontier.turns + 1
        return account

    def _catch_up(self, names: Names, account: Account, step: int) -> None:
        """Hand on a series' steps before this one, and begin to add that up."""
        standing, bucket, how = account.standing, account.standing.bucket, self.how
        total = math.nan if bucket.is_unknown else bucket.total
        if bucket.events:
            standing.usual = bucket.covariates()
        elif not bucket.is_unknown:
            total = math.nan if bucket.is_forgotten else self._empty_total(bucket.step)
        account.append(total, bucket.events, self.kept)
        if bucket.events or total == total:
            events, references = max(bucket.events, 1), bucket.references
            weight = bucket.weights / events if bucket.weights / events > 0 else 1.0
            has_reference = references is not None and bucket.events
            reference = value_of(how, references or 0.0, events) if has_reference else math.nan
            y = value_of(how, total, events)
            self.steps.append(Step(WHOLE, names, bucket.step, y, standing.usual, weight, reference))
        if step - bucket.step > self.kept:
            account.clear()
        else:
            for silent in range(bucket.step + 1, step):
                account.append(total := self._empty_total(silent), 0, self.kept)
                if total == 0:
                    self.steps.append(Step(WHOLE, names, silent, 0.0, standing.usual))
        standing.bucket = Bucket(step)

    def _empty_total(self, step: int) -> float:
        if self.how == "mean" or any(start <= step < end for start, end in self.frontier.outages):
            return math.nan
        return 0.0

    def _correct(self, names: Names, account: Account, late: Bucket) -> tuple[float, int]:
        """Add to a closed step, unless it is older than those kept. Returns what it had."""
        age, first = account.standing.bucket.step - late.step, account.first
        if age > self.kept:
            return 0.0, 0
        self.frontier.has_closed = True
        if late.step < first:
            account.prepend([self._empty_total(step) for step in range(late.step, first)])
            for step in range(first - 1, late.step, -1):
                if account.totals[step - late.step] == 0:
                    self.steps.append(Step(CORRECTED, names, step, 0.0))
        old, events = account.totals[-age], int(account.events[-age])
        before = old if old == old else 0.0
        is_unknown = late.is_unknown or (old != old and events > 0)
        total = account.totals[-age] = math.nan if is_unknown else added(before, late.total)
        account.events[-age] = events + late.events
        y = value_of(self.how, total, events + late.events)
        covariates = account.standing.usual if age == 1 else {}
        self.steps.append(Step(CORRECTED, names, late.step, y, covariates))
        return before, events
