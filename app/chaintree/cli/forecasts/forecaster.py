"""A forecaster, here or on a service, as the command asks it."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from chaintree.cli.forecasts.plan import Plan
from chaintree.cli.notices import Notices
from chaintree.learn.forecast_query import ForecastQuery, names_in
from chaintree.learn.observation import Row
from chaintree.learn.reports import SeriesForecast
from chaintree.learn.spec import Spec

_FORECASTS_A_CALL, _SERIES_A_CALL = 10_000, 1000


class Answer(Protocol):
    @property
    def forecasts(self) -> Sequence[SeriesForecast]: ...

    @property
    def notices(self) -> Sequence[Mapping[str, Any]]: ...


class Part(NamedTuple):
    """Series that are forecast from the same start."""

    keys: list[Row]
    start: str | float | None


@dataclass(frozen=True)
class Forecaster:
    target: str
    spec: Spec
    plan: Plan
    ask: Callable[[ForecastQuery, list[Row]], Answer]  # with the rows that are known ahead

    def parts(self, query: ForecastQuery, notices: Notices) -> list[Part]:
        """The series to forecast: those learned, less the ended, and then the plan's new ones."""
        keys, new = self.plan.learned_keys(), self.plan.new_keys()
        start = query.start
        if start is None and (new or query.by is not None):
            # A total starts at the step after the latest of all the series.
            start = self.ask(ForecastQuery(steps=1, by=[]), []).forecasts[0]["times"][0]
        if query.start is None and query.by is None:
            return [Part(keys, None), Part(new, start)]
        # A series that is named is forecast even if it has ended, so first ask which have not.
        answer = self.ask(ForecastQuery(steps=1, start=start), [])
        notices.add(notice for notice in answer.notices if notice["kind"] == "ended_series")
        running = {self._names(each["key"]) for each in answer.forecasts}
        return [Part([key for key in keys if self._names(key) in running] + new, start)]

    def pages(
        self, query: ForecastQuery, parts: Sequence[Part], notices: Notices
    ) -> Iterator[Sequence[SeriesForecast]]:
        for part in parts:
            for keys, rows in self._calls(query, part):
                asked = query.model_copy(update={"series": keys, "start": part.start})
                answer = self.ask(asked, self._within_reach(asked, rows))
                notices.add(answer.notices)
                yield answer.forecasts

    def _calls(self, query: ForecastQuery, part: Part) -> Iterator[tuple[list[Row], list[Row]]]:
        """A few series at a time, with their rows. The series of one total stay together."""
        groups: dict[tuple[str, ...], list[Row]] = {}
        for key in part.keys:
            kept = self.spec.series if query.by is None else query.by
            groups.setdefault(names_in(key, kept), []).append(key)
        keys: list[Row] = []
        rows: list[Row] = []
        for count, group in enumerate(groups.values(), start=1):
            keys += group
            rows += (x for key in group for x in self.plan.rows_for(key, query.steps, part.start))
            size = max(len(keys) * query.steps, len(rows))
            if size >= _FORECASTS_A_CALL or len(keys) >= _SERIES_A_CALL or count == len(groups):
                yield keys, rows
                keys, rows = [], []

    def _within_reach(self, query: ForecastQuery, rows: list[Row]) -> list[Row]:
        """A plan may go on past the last step. Only the model knows which time that is."""
        counts = Counter(map(self._names, rows))
        if max(counts.values(), default=0) <= query.steps:
            return rows
        firsts = {self._names(x): x for x in reversed(rows)}  # which make new series known
        bare = ForecastQuery(steps=query.steps, series=query.series, start=query.start)
        found = self.ask(bare, list(firsts.values())).forecasts
        ends = {self._names(each["key"]): each["times"][-1] for each in found}
        return [
            x
            for x in rows
            if x is firsts[names := self._names(x)] or not self.plan.is_past(x, ends[names])
        ]

    def _names(self, key: Row | dict[str, str]) -> tuple[str, ...]:
        return names_in(dict(key), self.spec.series)
