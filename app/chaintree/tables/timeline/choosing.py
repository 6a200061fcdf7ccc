"""Choosing the time and the series among the candidates, or saying what stands in the way."""

from typing import NamedTuple

from chaintree.errors import InvalidInput
from chaintree.tables.cells import counted
from chaintree.tables.columns import Column
from chaintree.tables.names import listed, sounds_like_an_id, words_in
from chaintree.tables.timeline.candidates import is_likely_name
from chaintree.tables.timeline.keys import Fit, Sample, find_key, fit
from chaintree.tables.timeline.sources import TimeSource
from chaintree.tables.timeline.spacing import Spacing
from chaintree.tables.timeline.spool import Spool
from chaintree.tables.timeline.timeline import Timeline
from chaintree.tables.timeline.wishes import NoTime, Unclear, Wishes

# The share of gaps that must be one step. Times drawn at random reach about an eighth.
REGULAR, _REGULAR_IF_ASKED = 0.5, 0.3
_FEWEST_TIMES_UNASKED = 5
_MOST_UNTIMED = 0.2
_MOST_SAMPLES = 3
# A range spans this much of its step: from Monday to Friday, or a long month after a short one.
_SPAN = (0.5, 1.15)
_SPANNING = 0.9  # of the rows; the clocks change, and the last hour may end at the same day's 0:00


class Reading(NamedTuple):
    source: TimeSource
    series: list[Column]


class Chooser:
    def __init__(self, spool: Spool, wishes: Wishes, is_free: bool) -> None:
        """`is_free`: whether the series' columns are yet to be found."""
        self._spool, self._wishes, self._is_free = spool, wishes, is_free
        self._share = _REGULAR_IF_ASKED if wishes.is_asked else REGULAR

    def choose(self, groups: list[list[TimeSource]]) -> Reading:
        """The first time under which the rows make series, unless another is as good a time."""
        objections = []
        for group in groups:
            for source in group[-1:] if self._wishes.aggregate else group:
                try:
                    reading = self._read(source)
                except Unclear as objection:
                    objections.append((source, objection))
                else:
                    if not self._is_an_end(reading, groups):
                        self._refuse_rivals(reading, groups)
                        return reading
                    break
        if not groups[0][0].is_dates and not self._wishes.is_asked:
            raise NoTime("no column holds dates")
        self._refuse_rivals(Reading(groups[0][0], []), groups)
        lasts = [group[-1] for group in groups]
        raise next(objection for source, objection in objections if source in lasts)

    def sorted_rows(self, reading: Reading) -> tuple[Timeline, Spacing]:
        """Checks on all rows what a sample showed. If two series share a name, it looks again."""
        for tries in range(1, _MOST_SAMPLES + 1):
            timeline = Timeline(self._spool, *reading)
            spacing = timeline.spacing(self._wishes.near)
            if self._wishes.aggregate or self._wishes.settled:
                break
            (times,) = self._spool.one("SELECT count(DISTINCT instant) FROM timeline")
            found = Fit((), spacing, times)
            if not found.is_unique and self._is_free and tries < _MOST_SAMPLES:
                wider = self._read(reading.source, min(spacing.conflict_times, default=None))
                if added := [column for column in wider.series if column not in reading.series]:
                    reading = Reading(reading.source, reading.series + added)
                    continue
            if not found.is_nearly_unique:
                raise self._crowded(reading, spacing)
            break
        return timeline, spacing

    def _read(self, source: TimeSource, start: float | None = None) -> Reading:
        spool, wishes = self._spool, self._wishes
        self._check_times(source)
        if set(wishes.series) & set(source.columns):
            raise InvalidInput("--series and --time name the same column")
        if wishes.aggregate or wishes.settled:
            return Reading(source, spool.naming)
        naming = [column for column in spool.naming if column.name not in source.columns]
        if self._is_free:  # the hour would make 24 daily series of an hourly one
            parts = {name for s in spool.sources if s.name == source.name for name in s.columns}
            naming = [column for column in naming if column.name not in parts]
        sample = spool.sample(source, naming, start)
        if self._is_free and (found := self._search(sample, naming)):
            chosen = [column for column in naming if column.name in found.key]
            if wishes.expects_more:  # this file may be one shop's, of many
                ids = [column for column in naming if sounds_like_an_id(column.name)]
                chosen += [column for column in ids if spool.is_constant(column)]
            return Reading(source, sorted(chosen, key=lambda column: column.index))
        if self._is_free:
            naming = _sparse_key(sample, naming, wishes.near)
        reading = Reading(source, naming)
        found = fit(sample, tuple(column.name for column in reading.series), wishes.near)
        if not found.is_nearly_unique:
            raise self._crowded(reading, found.spacing)
        if not wishes.step and found.spacing.regularity < self._share:
            within = f" within each {listed(found.key)}" if naming else ""
            raise Unclear(
                f"the times in {source} keep no steady step{within}. Give --step, such as P1D or "
                "PT1H; or --aggregate sum or mean, and --series for each column that names a series"
            )
        return reading

    def _search(self, sample: Sample, naming: list[Column]) -> Fit | None:
        """Shop and item name a series better than a list price that happens to tell them apart."""
        likely = {c.name: sample.codes[c.name] for c in naming if is_likely_name(c)}
        found = find_key(sample._replace(codes=likely), self._wishes.near, self._share)
        if (found and found.is_unique and found.key) or len(likely) == len(naming):
            return found
        return find_key(sample, self._wishes.near, self._share)

    def _check_times(self, source: TimeSource) -> None:
        instant = self._spool.instant(source)
        query = f"SELECT count({instant}), count(DISTINCT {instant}) FROM rows WHERE y NOT NULL"
        timed, distinct = self._spool.one(query)
        if not timed:
            raise Unclear(f"no row has both a target and a time in {source}. Give another --time")
        if self._wishes.time or self._wishes.settled:
            return
        if distinct < _FEWEST_TIMES_UNASKED and not self._wishes.is_asked:
            raise NoTime(f"there are only {counted(distinct, 'time')} in {source}")
        if timed < (1 - _MOST_UNTIMED) * self._spool.labelled:
            raise Unclear(
                f"many rows have no time in {source}. Fill it in where it is written once for "
                "several rows, or give --time to skip them"
            )

    def _crowded(self, reading: Reading, spacing: Spacing) -> Unclear:
        share = spacing.repeats / spacing.rows
        what = "step" if self._wishes.step else "time"
        names = [column.name for column in reading.series]
        series = f" and their {listed(names)}" if names else ""
        search = ", and no columns part them into series" if self._is_free else ""
        return Unclear(
            f"{share:.0%} of the rows share their {what} in {reading.source}{series} with an "
            f"earlier row, as in a list of transactions{search}. Give --series COLUMN for each "
            "column that names a series, and --aggregate sum or mean to combine a step's rows"
        )

    def _refuse_rivals(self, reading: Reading, groups: list[list[TimeSource]]) -> None:
        """Another column of dates is no rival if it is coarser, or fixed for each series."""
        own = self._spool.instant(reading.source)
        series = ", ".join(f"name{column.index}" for column in reading.series) or "NULL"
        for rival, *_ in groups:
            if (
                not rival.is_dates
                or rival.name == reading.source.name
                or _is_end_of(rival, reading.source)
            ):
                continue
            other = self._spool.instant(rival)
            ours, theirs, differences = self._spool.one(
                f"SELECT count(DISTINCT {own}), count(DISTINCT {other}), "
                f"total({own} IS NOT {other}) FROM rows"
            )
            (most,) = self._spool.one(
                f"SELECT max(n) FROM (SELECT count(DISTINCT {other}) n FROM rows GROUP BY {series})"
            )
            is_alike = differences and 2 * theirs >= ours and most > 1
            if is_alike and not self._span_a_step(reading.source, rival, reading.series):
                raise Unclear(
                    f"both {reading.source} and {rival} hold dates, and either could be the time. "
                    "Give --time COLUMN"
                )

    def _is_an_end(self, reading: Reading, groups: list[list[TimeSource]]) -> bool:
        """Whether a later column holds the starts of the ranges that this time ends."""
        at = next(at for at, group in enumerate(groups) if reading.source in group)
        return any(
            start.is_dates and self._span_a_step(start, reading.source, reading.series)
            for start, *_ in groups[at + 1 :]
        )

    def _span_a_step(self, start: TimeSource, end: TimeSource, series: list[Column]) -> bool:
        """An end is the next start, or the last second or day before it, under any heading."""
        spool = self._spool
        length = f"{spool.instant(end)} - {spool.instant(start)}"
        if (spool.one(f"SELECT avg({length} > 0) FROM rows WHERE y NOT NULL")[0] or 0) < _SPANNING:
            return False
        key = tuple(column.name for column in series)
        rhythm = fit(spool.sample(start, series), key, 0.0).spacing.rhythm
        if not rhythm:
            return False
        query = f"SELECT avg({length} BETWEEN ? AND ?) FROM rows WHERE y NOT NULL"
        return bool(spool.one(query, *(share * rhythm.gap for share in _SPAN))[0] >= _SPANNING)


def _sparse_key(sample: Sample, naming: list[Column], near: float) -> list[Column]:
    """A column that plainly names series, though they are too short or gappy to show it."""
    if fit(sample, (), near).is_nearly_unique:
        return []
    for column in filter(is_likely_name, naming):
        found = fit(sample, (column.name,), near).spacing
        if not found.repeats and found.rows >= 2 * found.series:
            return [column]
    return []


def _is_end_of(rival: TimeSource, source: TimeSource) -> bool:
    """A range in two columns stands for its start too."""
    is_start = not {"start", "begin", "from"}.isdisjoint(words_in(source.name))
    return is_start and not {"end", "to", "until"}.isdisjoint(words_in(rival.name))
