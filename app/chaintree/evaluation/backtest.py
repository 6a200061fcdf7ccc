"""A backtest from rolling origins: learn up to a time, forecast, compare, and go on learning."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any, NamedTuple, cast

import numpy as np

from chaintree.errors import InvalidInput
from chaintree.evaluation.actuals import ABSENT, Actuals, Names
from chaintree.evaluation.axis import TimeAxis
from chaintree.evaluation.batches import Batches, learn_batch, whole_steps
from chaintree.evaluation.origins import origins_at, spread_origins
from chaintree.evaluation.rules import RuleForecasts, rules_for
from chaintree.evaluation.summary import BacktestSummary, Scoresheet
from chaintree.learn.features.durations import Duration
from chaintree.learn.forecast_query import ForecastQuery, names_in
from chaintree.learn.forecast_rows import number_columns
from chaintree.learn.model import Model
from chaintree.learn.notices import AnswerNotice, first_of_each_kind, listed
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.observation import Entry, Row, Value
from chaintree.learn.reports import SeriesForecast
from chaintree.learn.spec import Spec

COVERAGE = 0.8
_FORECASTS_A_CALL = 10_000
# A series that skips nights or weekends reaches further than `steps` of the others' steps.
_REACH = 7
# The notices that speak of the rows, and not just of an early origin.
_OF_THE_ROWS = ("crowded_steps", "outage")


@dataclass(frozen=True)
class Design:
    """What to test."""

    steps: int
    known: Sequence[str] = ()  # the covariates whose true future values the forecasts are given
    origins: int | Sequence[Value] | None = None  # how many, or their times
    by: Sequence[str] | None = None
    cumulative: bool = False
    quantiles: Sequence[float] = ()


class Page(NamedTuple):
    """Some of one origin's forecasts, beside what happened."""

    origin: str
    forecasts: list[SeriesForecast]
    actual: Floats  # [forecast, step]; NaN where it is not known

    def rows(self, time: str) -> list[dict[str, Any]]:
        """One for each step that was scored."""
        rows: list[dict[str, Any]] = []
        for forecast, actual in zip(self.forecasts, self.actual.tolist(), strict=True):
            key, numbers = forecast["key"], number_columns(forecast)
            taken = (*key, time)  # flights have an origin too
            added = [
                f"{n} (2)" if n in taken else n for n in ("origin", "steps", "actual", *numbers)
            ]
            steps = range(1, len(actual) + 1)
            each = zip(forecast["times"], repeat(self.origin), steps, actual, *numbers.values())
            rows += (
                key | dict(zip((time, *added), cells, strict=True))
                for cells, y in zip(each, actual, strict=True)
                if y == y
            )
        return rows


@contextmanager
def prepared(spec: Spec, step: Duration, design: Design, batches: Batches) -> Iterator["Backtest"]:
    """The rows come in time order, each with a time. `run` needs them once more."""
    rows = chain.from_iterable(whole_steps(spec, batches) if spec.aggregate else batches)
    if (first := next(rows, None)) is None:
        raise InvalidInput("the rows fill no whole step, so there is nothing to test")
    axis = TimeAxis(spec, step, first.x)
    with ExitStack() as cleanup:
        actuals = Actuals(
            chain([first], rows), axis.time, axis.tick, spec.series, design.known, cleanup
        )
        yield Backtest(spec, design, axis, actuals)


class Backtest:
    """What is scored is a *group* of series: one alone, or under `by`, those of one total."""

    def __init__(self, spec: Spec, design: Design, axis: TimeAxis, actuals: Actuals) -> None:
        self.design, self.axis, self.actuals = design, axis, actuals
        self.named_by = spec.series if design.by is None else list(design.by)
        if unknown := [name for name in self.named_by if name not in spec.series]:
            raise InvalidInput(f"by: {listed(unknown)} should be among the features in `series`")
        self.notices: list[AnswerNotice] = []
        self._is_of_events = spec.aggregate is not None
        self.groups: dict[Names, list[int]] = {}
        for series in range(len(actuals.names)):
            self.groups.setdefault(names_in(actuals.key(series), self.named_by), []).append(series)
        self._numbers = {names: number for number, names in enumerate(self.groups)}
        if isinstance(design.origins, Sequence):
            self.origins = origins_at(design.origins, actuals, axis)
        else:
            total, count = len(actuals.ticks), len(actuals.names)
            self.origins = spread_origins(total, design.steps, design.origins, count)
        rules = rules_for(axis.step, spec.seasons)
        self._rules = RuleForecasts(rules, actuals)
        self.sheet = Scoresheet(rules, design.steps, len(self.groups))

    def run(self, model: Model, batches: Batches, *, to_the_end: bool = False) -> Iterator[Page]:
        """The model learns the batches up to the last origin, or else `to_the_end`."""
        origins = self.origins[::-1]
        for rows in batches:
            while origins and (cut := self._known_at(origins[-1], rows)) < len(rows):
                learn_batch(model, rows[:cut])
                yield from self._forecasts_from(model, origins.pop())
                rows = rows[cut:]
            if not (origins or to_the_end):
                return
            learn_batch(model, rows)

    def summary(self) -> BacktestSummary:
        """Once it has run."""
        if not self.sheet.count:
            cause = "no forecast fell on a time that has a value. Check the step"
            if self.design.by is not None or self.design.cumulative:
                cause = "no sum could be scored, as each lacks the value of one of its parts"
            raise InvalidInput(cause)
        design, keys = self.design, [dict(zip(self.named_by, n, strict=True)) for n in self.groups]
        return {
            "steps": design.steps,
            "origins": len(self.origins),
            "known": list(design.known),
            "by": None if design.by is None else list(design.by),
            "cumulative": design.cumulative,
            **self.sheet.findings(keys, self.axis.step),
        }

    def names_of(self, forecast: SeriesForecast) -> Names:
        """Its group's."""
        return tuple(forecast["key"][name] for name in self.named_by)

    def _known_at(self, origin: int, rows: Sequence[Entry]) -> int:
        """How many of the rows have come by the end of that step."""
        axis = self.axis
        end = axis.end_of(int(self.actuals.ticks[origin]))
        if self._is_of_events:
            end = axis.instant(self.actuals.time_of(origin + 1))
        return bisect_left(rows, True, key=lambda row: axis.instant(row.x[axis.time]) >= end)

    def _forecasts_from(self, model: Model, origin: int) -> Iterator[Page]:
        actuals, design = self.actuals, self.design
        self._rules.move_to(int(actuals.ticks[origin]))
        start = cast("str | float", actuals.time_of(origin + 1))
        coming = np.array(actuals.ticks[origin + 1 : origin + 1 + _REACH * design.steps])
        for series in self._pages_of_series(coming[: design.steps]):
            query = ForecastQuery(
                steps=design.steps,
                series=[actuals.key(number) for number in series.tolist()],
                coverage=COVERAGE,
                quantiles=list(design.quantiles) or None,
                start=start,
                by=None if design.by is None else self.named_by,
                cumulative=design.cumulative,
            )
            answer = model.forecast_job(query).run(self._known(series, coming))
            told = (notice for notice in answer.notices if notice["kind"] in _OF_THE_ROWS)
            self.notices = first_of_each_kind([*told, *self.notices])
            forecasts = answer.forecasts
            known_to = self.axis.spelled(actuals.time_of(origin), like=forecasts[0]["times"][0])
            yield Page(known_to, forecasts, self._score(series, forecasts))

    def _pages_of_series(self, ticks: Ints) -> Iterator[Ints]:
        """Whole groups of the series that have begun, and have a value at one of these ticks."""
        page: list[int] = []
        for count, members in enumerate(self.groups.values(), start=1):
            page += filter(self._rules.has_begun, members)
            if len(page) * len(ticks) >= _FORECASTS_A_CALL or count == len(self.groups):
                series, page = np.array(page, np.int64), []
                goes_on = ~np.isnan(self.actuals.values(series[:, None], ticks)).all(axis=1)
                if goes_on.any():
                    yield series[goes_on]

    def _known(self, series: Ints, ticks: Ints) -> list[Row]:
        """Each series' next rows, with no more than is known of them beforehand."""
        if not self.design.known:
            return []
        places = self.actuals.places(series[:, None], ticks)
        is_there = places != ABSENT
        return self.actuals.covariates(
            places[is_there & (is_there.cumsum(axis=1) <= self.design.steps)]
        )

    def _score(self, series: Ints, forecasts: Sequence[SeriesForecast]) -> Floats:
        """Add the forecasts to the sheet, and return what happened."""
        names = list(map(self.names_of, forecasts))
        place_of = {own: place for place, own in enumerate(names)}
        keys = map(self.actuals.key, series.tolist())
        places = np.array([place_of[names_in(key, self.named_by)] for key in keys])
        ticks = np.array([list(map(self.axis.tick, each["times"])) for each in forecasts])[places]
        said, is_own = self._rules.of(series, ticks)
        parts = np.concatenate([self.actuals.values(series[:, None], ticks)[None], said])
        sums = np.zeros((len(parts), len(forecasts), self.design.steps))
        with np.errstate(over="ignore", invalid="ignore"):
            np.add.at(sums.swapaxes(0, 1), places, parts.swapaxes(0, 1))
            sums = sums.cumsum(axis=2) if self.design.cumulative else sums
        actual: Floats = sums[0]
        groups = np.array([self._numbers[own] for own in names])
        self.sheet.add(groups, actual, forecasts, sums[1:])
        self.sheet.note_answers(is_own[:, ~np.isnan(actual[places])])
        return actual
