"""The answer to a whole forecast query, in stages that a service can cut into slices.

The library, the service and the backtest all go through this. The model must not learn meanwhile.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np

from chaintree.errors import ChaintreeError, InvalidInput, NotFound, TooLarge
from chaintree.learn.doubts import untrained
from chaintree.learn.explanations import predictions_needed
from chaintree.learn.features.columns import Features
from chaintree.learn.features.times import HOW_TO_WRITE_TIMES
from chaintree.learn.forecast_query import ForecastQuery, Names
from chaintree.learn.notices import LEAST_ROWS, AnswerNotice, first_of_each_kind
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.observation import Row, shown
from chaintree.learn.profile import Profile
from chaintree.learn.reports import SeriesForecast
from chaintree.learn.series.reports import forecast_notices, horizon
from chaintree.learn.series.reports.effects import effect_names, effects_of
from chaintree.learn.series.reports.horizon import Horizon
from chaintree.learn.series.reports.known_rows import NO_ROW, KnownRows, encode_into
from chaintree.learn.series.reports.selection import Selection, latest_series, select
from chaintree.learn.series.reports.totals import Totals, total_history
from chaintree.learn.series.step_times import spelled_times
from chaintree.learn.series.time.labels import END_OF_TIME
from chaintree.learn.series.time.position import NO_SERIES
from chaintree.learn.series.time.reader import When
from chaintree.learn.series.transforms import Transforms

# Raises one error for the rows at fault, given the reasons by row, if there are any.
Refuse = Callable[[Mapping[int, str], type[ChaintreeError]], None]

# About this many steps go through the kernel at a time, which bounds the memory for their rounds.
CHUNK = 4096
# What explaining one series may cost: a few seconds.
MOST_PREDICTIONS = 300_000
PREDICTION = ""  # its name among the effects


class ForecastAnswer(NamedTuple):
    forecasts: list[SeriesForecast]
    notices: list[AnswerNotice]
    next: str | None  # the `after` of the next page


class Stage(NamedTuple):
    """`work` must be given all of `range(size)`, in order."""

    size: int
    work: Callable[[slice], None]


class ForecastJob:
    """Call `add` with any covariates, then `select`, do the `stages`, and take the `answer`."""

    def __init__(
        self, transforms: Transforms, features: Features, profile: Profile, query: ForecastQuery
    ) -> None:
        self._transforms, panel = transforms, transforms.panel
        self._panel, self._features, self._usual, self._query = (
            panel,
            features,
            profile.usual,
            query,
        )
        self._known = KnownRows(panel)
        self._doubts = forecast_notices.CovariateDoubts(panel, features, profile.ranges)
        self._effects = effect_names(panel) if query.explain else []
        if self.predictions_per_series > MOST_PREDICTIONS:
            raise TooLarge(
                f"explain: with {len(self._effects):,} covariates, the limit is "
                f"{MOST_PREDICTIONS * query.steps // self.predictions_per_series:,} steps"
            )
        self._latest = latest_series(panel)
        self._start = self._first_time()
        self._is_summed = query.by is not None or query.cumulative
        self._named = {str(level): level for level in query.quantiles or ()}
        ends = [] if query.coverage is None else horizon.ends_for(query.coverage)
        self._levels = [*ends, *self._named.values()]
        # Under the absolute and pinball losses, a sum's prediction is a quantile of the sum.
        self._is_quantile = self._is_summed and panel.spec.loss in ("absolute", "pinball")
        self._levels += [panel.spec.quantile or 0.5] * self._is_quantile
        self._forecasts: list[SeriesForecast] = []
        self._undated: list[Names] = []

    @property
    def values_per_forecast(self) -> int:
        """The times and numbers in each."""
        query = self._query
        return query.values_per_series + query.steps * query.explain * (1 + len(self._effects))

    @property
    def predictions_per_series(self) -> int:
        """The most that each costs."""
        explained = predictions_needed(len(self._effects)) if self._effects else 0
        return self._query.steps * (1 + explained)

    def add(self, observations: Sequence[Row]) -> None:
        self._known.add(observations)

    def check(self, refuse: Refuse) -> None:
        """With all series asked for and no `start`, a row of an unknown one is a mistake."""
        known, features = self._known, self._panel.spec.series
        refuse(known.unreadable, InvalidInput)
        if self._query.series is None and self._query.start is None and features:
            refuse({row: _unknown(features, names) for names, row in known.new.items()}, NotFound)

    def select(
        self, after: str | None = None, limit: int | None = None, most_series: int | None = None
    ) -> Selection:
        """The page ends early, though not before its first forecast, at `most_series`."""
        panel, query, known = self._panel, self._query, self._known
        new = known.new if query.start is not None and panel.keys.names else {}
        page = select(panel, query, self._latest, new, after, limit)
        sizes = list(map(len, page.members))
        if most_series is not None and sum(sizes) > most_series:
            kept = max(sum(end <= most_series for end in accumulate(sizes)), 1)
            has_more = page.has_more or kept < len(sizes)
            page = Selection(
                page.keys, page.names[:kept], page.members[:kept], has_more, page.ended
            )
        for names in known.new.keys() - new.keys():
            known.unmatched += known.of_series(names)
        self._page, self._names = page, list(chain.from_iterable(page.members))
        self._slots = np.array([panel.keys.slots.get(each, NO_SERIES) for each in self._names], int)
        return page

    def stages(self) -> Iterator[Stage]:
        if self._is_summed:
            query, sizes = self._query, np.array(list(map(len, self._page.members)), int)
            self._totals = Totals(self._panel, sizes, self._slots, query.steps, query.cumulative)
            self._single: Floats = np.zeros((len(sizes), query.steps, len(self._levels)))
            self._firsts = sizes.cumsum() - sizes
        if self._query.by is not None:
            yield Stage(len(self._names), self._in_chunks(self._align))
        yield Stage(len(self._names), self._in_chunks(self._forecast))
        if self._is_summed:
            yield Stage(len(self._page.names), self._in_chunks(self._write_totals))

    def answer(self) -> ForecastAnswer:
        page, panel = self._page, self._panel
        if self._undated and (self._query.series or len(self._undated) == len(panel.keys.names)):
            raise InvalidInput("steps: the forecast would run past the year 9999")
        notices = first_of_each_kind(
            chain(
                [untrained(panel.rows)] if panel.rows < LEAST_ROWS else [],
                forecast_notices.series_notices(
                    panel, self._latest, self._names, self._slots, page.ended, self._undated
                ),
                forecast_notices.unmatched_notices(panel, self._known),
                self._doubts.notices(),
                self._transforms.notices(),
            )
        )
        following = page.keys.text(page.names[-1]) if page.has_more and page.names else None
        return ForecastAnswer(self._forecasts, notices, following)

    def run(
        self,
        observations: Sequence[Row] = (),
        after: str | None = None,
        limit: int | None = None,
        refuse: Refuse | None = None,
    ) -> ForecastAnswer:
        """All at one go."""
        for start in range(0, len(observations), CHUNK):
            self.add(observations[start : start + CHUNK])
        self.check(refuse or _refuse_first)
        self.select(after, limit)
        for stage in self.stages():
            stage.work(slice(0, stage.size))
        return self.answer()

    def _first_time(self) -> When | None:
        panel, start = self._panel, self._query.start
        if start is not None:
            if math.isnan((when := panel.reader.when(start))[0]):
                raise InvalidInput(f"start: cannot be read as a datetime; {HOW_TO_WRITE_TIMES}")
            return when
        if (wall := self._transforms.open_wall) is not None:
            return wall, math.nan
        if self._query.by is None or self._latest is None:
            return None
        # Just after the latest step, wherever in their steps the series' times lie.
        wall = float(panel.times(np.array([self._latest]), 1, False)[0, 0])
        return wall + 0.6 * panel.grid.seconds, math.nan

    def _in_chunks(self, work: Callable[[slice], None]) -> Callable[[slice], None]:
        size = max(CHUNK // self._query.steps, 1)

        def chunked(part: slice) -> None:
            for start in range(part.start, part.stop, size):
                work(slice(start, min(start + size, part.stop)))

        return chunked

    def _horizon(self, part: slice) -> Horizon:
        names, steps = self._names[part], self._query.steps
        ahead = horizon.horizon_of(self._panel, names, steps, self._start, self._latest or 0)
        if self._is_summed or self._known.rows:  # only those need the ticks before the forecasts
            horizon.locate(self._panel, ahead.rows)
        return ahead

    def _align(self, part: slice) -> None:
        self._totals.align(part, self._horizon(part))

    def _forecast(self, part: slice) -> None:
        panel, transforms, ahead = self._panel, self._transforms, self._horizon(part)
        shape, positions = ahead.walls.shape, ahead.rows
        values = transforms.prepare(positions, self._values(self._names[part], ahead))
        said = horizon.predict(
            transforms, positions, values, np.arange(len(values)) % shape[1] == 0
        )
        forecasts: Any = said.reshape(shape)
        numbers = {PREDICTION: horizon.monotone(forecasts["prediction"], forecasts)}
        if self._effects:
            numbers |= effects_of(transforms, ahead, values, self._usual.row())
        quantiles: Floats = np.empty((*shape, len(self._levels)))
        is_alone = self._is_alone(part)
        if self._levels and is_alone.any():
            found = horizon.SeriesIntervals(panel).quantiles(said, self._levels)
            quantiles = horizon.monotone(found.reshape(quantiles.shape), forecasts)
        if not self._is_summed:
            self._write(part, ahead.slots, ahead.walls, numbers, quantiles)
            return
        if self._query.by is None:
            self._totals.align(part, ahead)
        self._totals.add(part, ahead, forecasts, numbers, bool(self._levels))
        self._single[self._totals.owners[part][is_alone]] = quantiles[is_alone]

    def _is_alone(self, part: slice) -> np.ndarray:
        """Whether each series has a forecast to itself."""
        if self._query.by is None:
            return np.ones(part.stop - part.start, bool)
        members = self._page.members
        return np.array([len(members[at]) == 1 for at in self._totals.owners[part].tolist()])

    def _values(self, names: Sequence[Names], ahead: Horizon) -> Floats:
        """The encoded row of each step."""
        panel, known = self._panel, self._known
        bare: list[Row]
        if panel.table_learner:  # which reads the time as a feature
            times = spelled_times(panel, np.maximum(ahead.slots, 0), ahead.walls[:, :1], True)
            bare = [{panel.spec.time or "": own[0]} for own in times]
        else:
            keys = map(panel.keys.described, names)
            bare = [{name: value for name, value in key.items() if value} for key in keys]
        values = np.repeat(self._features.encode(bare), ahead.walls.shape[1], axis=0)
        rows: list[Row] = []
        if known.rows:
            numbers = known.match(names, ahead.slots, ahead.positions["tick"], ahead.walls).ravel()
            places = np.flatnonzero(numbers != NO_ROW)
            rows = [known.rows[number] for number in numbers[places].tolist()]
            skipped = [*panel.spec.series, "" if panel.table_learner else panel.spec.time or ""]
            encode_into(values, places, rows, self._features, skipped)
        self._doubts.note(rows, values)
        return values

    def _write_totals(self, which: slice) -> None:
        totals, quantiles = self._totals, self._single[which]
        numbers = {name: totals.summed(name, which) for name in (PREDICTION, *self._effects)}
        if self._levels:
            quantiles = totals.quantiles(which, self._levels, quantiles)
        if self._is_quantile:
            numbers[PREDICTION] = np.nan_to_num(quantiles[..., -1])
        self._write(
            which, self._slots[self._firsts[which]], totals.walls[which], numbers, quantiles
        )

    def _write(
        self,
        which: slice,
        slots: Ints,
        walls: Floats,
        numbers: dict[str, Floats],
        quantiles: Floats,
    ) -> None:
        """These forecasts of the page, from arrays that are [forecast, step, ...]."""
        panel, query, page, steps = self._panel, self._query, self._page, self._query.steps
        slots = np.where(slots < 0, self._latest or 0, slots)
        predictions, ends = numbers[PREDICTION], 2 * (query.coverage is not None)
        lists: dict[str, Any] = {"times": spelled_times(panel, slots, walls, is_future=True)}
        lists["predictions"] = predictions.tolist()
        if ends:
            flat = horizon.intervals_of(quantiles[..., :2].reshape(-1, 2), predictions.ravel())
            lists["intervals"] = [flat[at : at + steps] for at in range(0, len(flat), steps)]
        nested: dict[str, dict[str, Any]] = {}
        if self._named:
            columns = enumerate(self._named, ends)
            nested["quantiles"] = {name: _listed(quantiles[..., at]) for at, name in columns}
        if query.explain:
            with np.errstate(all="ignore"):
                baseline = predictions - sum(numbers[name] for name in self._effects)
            lists["baseline"] = np.nan_to_num(baseline).tolist()
            nested["effects"] = {name: numbers[name].tolist() for name in self._effects}
        is_undated = (walls[:, -1] >= END_OF_TIME).tolist()
        for at, (names, members) in enumerate(
            zip(page.names[which], page.members[which], strict=True)
        ):
            if is_undated[at] and self._start is not None:
                raise InvalidInput("steps: the forecast would run past the year 9999")
            if is_undated[at]:
                self._undated.append(names)
                continue
            forecast: Any = {"key": page.keys.described(names)}
            for field, each in lists.items():
                forecast[field] = each[at]
            for field, parts in nested.items():
                forecast[field] = {name: each[at] for name, each in parts.items()}
            if query.history:
                own = [panel.keys.slots.get(each, NO_SERIES) for each in members]
                forecast["history"] = total_history(panel, own, query.history)
            self._forecasts.append(forecast)


def _refuse_first(reasons: Mapping[int, str], kind: type[ChaintreeError]) -> None:
    if reasons:
        raise kind(
            f"observations[{min(reasons)}].{reasons[min(reasons)]}", sorted(reasons), reasons
        )


def _listed(numbers: Floats) -> list[list[float | None]]:
    found: list[list[float | None]] = numbers.tolist()
    for row, step in np.argwhere(np.isnan(numbers)).tolist():
        found[row][step] = None
    return found


def _unknown(features: list[str], names: Names) -> str:
    pairs = zip(features, names, strict=True)
    key = " and ".join(f"{shown(feature)} '{shown(name)}'" for feature, name in pairs)
    return (
        f"x: the model has learned no series with {key}. Leave its rows out, name the series to "
        "forecast, or give a start to forecast it as a new one"
    )
