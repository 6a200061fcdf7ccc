"""The simple forecasts that a model has to beat."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from chaintree.evaluation.actuals import Actuals
from chaintree.learn.features.durations import DAY, HOUR, MINUTE, WEEK, Duration
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.series.time.grid import MONTH, YEAR, suggested_seasons

RuleName = Literal[
    "last_value", "seasonal_naive", "year_before", "seasonal_mean", "recent_mean", "mean"
]
CYCLES = 4  # "the last few"
_LENGTHS = {"a minute": MINUTE, "an hour": HOUR, "a day": DAY, "a week": WEEK, "a year": YEAR}


class Rule(NamedTuple):
    name: RuleName
    cycle: int = 1  # in steps


class Past:
    """Each series' latest value, and the mean of all its values."""

    def __init__(self) -> None:
        self.last: dict[int, float] = {}
        self.mean: dict[int, float] = {}
        self._counts: dict[int, int] = {}

    def add(self, series: int, y: float) -> None:
        count = self._counts[series] = self._counts.get(series, 0) + 1
        mean = self.mean.get(series, 0.0)
        self.mean[series] = mean + (y / count - mean / count)  # a difference might overflow
        self.last[series] = y


def rules_for(step: Duration, seasons: Sequence[int] | None) -> list[Rule]:
    """The last value comes first.

    >>> [rule.cycle for rule in rules_for(Duration(seconds=86_400), None)]
    [1, 7, 364, 7, 1, 7]
    """
    # 52 weeks stand for the year, so that a day is compared with the same day of the week.
    is_short = 0 < step.seconds < WEEK
    year = round(
        12 / step.months if step.months else (52 * WEEK if is_short else YEAR) / step.seconds
    )
    if seasons is None:
        seasons = [cycle for cycle in suggested_seasons(step) if not (is_short and cycle == year)]
    return [
        Rule("last_value"),
        *(Rule("seasonal_naive", cycle) for cycle in seasons),
        *[Rule("year_before", year)] * (year > 1 and year not in seasons),
        *(Rule("seasonal_mean", cycle) for cycle in seasons),
        Rule("mean"),
        Rule("recent_mean", min(seasons, default=1)),
    ]


def cycle_in_words(cycle: int, step: Duration) -> str:
    """
    >>> [cycle_in_words(cycle, Duration(seconds=DAY)) for cycle in (7, 10, 364)]
    ['a week', '10 steps', 'a year']
    """
    seconds = cycle * (step.seconds or step.months * MONTH)
    named = (name for name, length in _LENGTHS.items() if abs(seconds / length - 1) < 0.005)
    return next(named, f"{cycle:,} steps")


class RuleForecasts:
    """What the rules say at an origin, from the values up to it."""

    def __init__(self, rules: Sequence[Rule], actuals: Actuals) -> None:
        self._rules, self._actuals = rules, actuals
        self._past = Past()
        self._origin = int(actuals.ticks[0]) - 1
        self._levels: dict[Rule, Floats] = {}  # by series, for the rules that say one number

    def move_to(self, origin: int) -> None:
        """A tick, later than the one before."""
        for series, values in self._actuals.between(self._origin, origin):
            for number, y in zip(series.tolist(), values.tolist(), strict=True):
                self._past.add(number, y)
        self._origin = origin
        for rule in self._rules:
            if rule.name == "recent_mean":
                self._levels[rule] = self._mean_of_last(CYCLES * rule.cycle)
            elif rule.name in ("last_value", "mean"):
                own = self._past.last if rule.name == "last_value" else self._past.mean
                self._levels[rule] = np.full(len(self._actuals.names), np.nan)
                self._levels[rule][list(own)] = list(own.values())

    def has_begun(self, series: int) -> bool:
        return series in self._past.last

    def of(self, series: Ints, ticks: Ints) -> tuple[Floats, np.ndarray]:
        """Forecasts by [rule, series, step], and which of them are the rule's own.

        Where a rule has nothing to go by, it says the last value.
        """
        said = np.array([self._forecast(rule, series[:, None], ticks) for rule in self._rules])
        is_own = ~np.isnan(said)
        return np.where(is_own, said, said[0]), is_own

    def _forecast(self, rule: Rule, series: Ints, ticks: Ints) -> Floats:
        if rule in self._levels:
            return np.broadcast_to(self._levels[rule][series], ticks.shape)
        # The same place in the latest cycle that is known, and in those before it.
        latest = ticks + rule.cycle * ((self._origin - ticks) // rule.cycle)
        cycles = np.arange(CYCLES if rule.name == "seasonal_mean" else 1)[:, None, None]
        values = self._actuals.values(series, latest - rule.cycle * cycles)
        counts = np.count_nonzero(~np.isnan(values), axis=0)
        return np.where(counts, np.nansum(values / counts.clip(min=1), axis=0), np.nan)

    def _mean_of_last(self, ticks: int) -> Floats:
        size = len(self._actuals.names)
        shares, counts = np.zeros((2, size))
        for series, values in self._actuals.between(self._origin - ticks, self._origin):
            shares += np.bincount(series, values / ticks, size)
            counts += np.bincount(series, None, size)
        return np.where(counts, shares * (ticks / counts.clip(min=1)), np.nan)
