"""The rows that a forecast is given: those of the --future file, and of the main file's end."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from chaintree.cli.forecasts.future import Future
from chaintree.learn.features.durations import Duration
from chaintree.learn.forecast_query import names_in
from chaintree.learn.observation import Row, Value
from chaintree.learn.series.time.reader import TimeReader
from chaintree.learn.spec import Spec
from chaintree.tables.timeline.spacing import seconds_in
from chaintree.tables.timeline.timeline import natural_order

Names = tuple[str, ...]

# A plan may have rows for the weekends and nights that a forecast skips.
_ROWS_A_STEP = 7
_SHORTEST_STEP = 0.9  # of the usual one, as February is


class Plan:
    def __init__(
        self,
        spec: Spec,
        step: Duration,
        lasts: dict[Names, str | None],
        covariates: Iterable[str],
        future: Future,
        at_the_end: Callable[[Names], list[Row]] = lambda _names: [],
    ) -> None:
        """`lasts` has each series' latest time; None for one that only has rows `at_the_end`."""
        self._spec, self._time, self._step = spec, spec.time or "", seconds_in(step)
        self._lasts, self._future, self._at_the_end = lasts, future, at_the_end
        self._used = {self._time, *spec.series, *covariates}
        self._instant = TimeReader(spec).instant

    def learned_keys(self) -> list[Row]:
        return self._keys(names for names, last in self._lasts.items() if last)

    def new_keys(self) -> list[Row]:
        """A new item in a plan that names no shop comes to every shop."""
        features, named_by = self._spec.series, self._future.named_by
        found = {names for names, last in self._lasts.items() if not last}
        learned = self.learned_keys()
        others = [name for name in features if name not in named_by]
        places = {names_in(key, others) for key in learned}
        for names in self._future.names - {names_in(key, named_by) for key in learned}:
            own: Row = dict(zip(named_by, names, strict=True))
            keys = (own | dict(zip(others, place, strict=True)) for place in places)
            found.update(names_in(key, features) for key in keys)
        return self._keys(found)

    def rows_for(self, key: Row, steps: int, start: Value) -> list[Row]:
        """A series' first rows. At one time, the --future file fills in or overrides."""
        names = names_in(key, self._spec.series)
        rows = self._at_the_end(names) + self._future.rows_for(key)
        after = self._after(names, start) if rows else math.inf
        by_time: dict[float, Row] = defaultdict(dict)
        for x in rows:
            if (instant := self._instant(x[self._time])) > after:
                by_time[instant] |= {
                    k: v for k, v in x.items() if k in self._used and v is not None
                }
        if not by_time and not self._lasts.get(names):  # only a row makes a new series known
            return [key | {self._time: start}]
        return [key | by_time[instant] for instant in sorted(by_time)[: _ROWS_A_STEP * steps]]

    def is_past(self, x: Row, last: str) -> bool:
        """Whether the row lies in a later step than the one that starts at `last`."""
        return self._instant(x[self._time]) - self._instant(last) > _SHORTEST_STEP * self._step

    def _after(self, names: Names, start: Value) -> float:
        if start is not None:
            return self._instant(start) - self._step / 2
        # A step whose rows are still being combined is the first that is forecast.
        return self._instant(self._lasts[names]) - self._step * bool(self._spec.aggregate)

    def _keys(self, names: Iterable[Sequence[str]]) -> list[Row]:
        features, ordered = self._spec.series, sorted(names, key=natural_order)
        return [{k: name or None for k, name in zip(features, own, strict=True)} for own in ordered]
