"""A backtest's findings: its errors in all, by distance and by series, beside the rules'."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from typing_extensions import TypedDict

from chaintree.evaluation.rules import Rule, RuleName, cycle_in_words
from chaintree.evaluation.tally import Tally
from chaintree.learn.features.durations import Duration
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.reports import SeriesForecast, SeriesKey

_OURS, _LAST_VALUE = 0, 1  # among a tally's predictors, where the rules follow us


class Scores(TypedDict):
    """What does not apply is None."""

    n: int
    rmse: float | None
    mae: float | None
    bias: float | None  # the mean of prediction less label
    wape: float | None
    naive_rmse: float | None
    seasonal_naive_rmse: float | None
    best_rule_rmse: float | None  # of the one rule that is best over all forecasts
    coverage: float | None


class StepScores(Scores):
    steps: int


class SeriesScores(Scores):
    key: SeriesKey


class BestRule(TypedDict):
    name: RuleName
    rmse: float


class Findings(Scores):
    season: str | None  # the cycle that `seasonal_naive` repeated, as in "a week"
    best_rule: BestRule
    by_steps: list[StepScores]
    by_series: list[SeriesScores]  # the worst beside the best rule comes first


class BacktestSummary(Findings):
    steps: int
    origins: int
    known: list[str]
    by: list[str] | None
    cumulative: bool


class Scoresheet:
    def __init__(self, rules: Sequence[Rule], steps: int, groups: int) -> None:
        self.rules, self._steps = rules, steps
        self._by_steps, self._by_group = Tally(steps, 1 + len(rules)), Tally(groups, 1 + len(rules))
        self._answered = np.zeros(len(rules), np.int64)

    @property
    def count(self) -> int:
        return self._by_steps.errors(_OURS).n

    def add(
        self, groups: Ints, actual: Floats, forecasts: Sequence[SeriesForecast], rules: Floats
    ) -> None:
        """`actual` is by [forecast, step], and `rules` by [rule, forecast, step]."""
        ours = np.array([[each["predictions"] for each in forecasts]])
        ends = [[pair or (None, None) for pair in each["intervals"]] for each in forecasts]
        scored = np.nonzero(~np.isnan(actual))
        y, (low, high) = actual[scored], np.array(ends, float)[scored].T
        said = np.nan_to_num(np.concatenate([ours, rules])[:, scored[0], scored[1]])
        for tally, among in ((self._by_group, groups[scored[0]]), (self._by_steps, scored[1])):
            tally.add(among, y, said)
            tally.add_intervals(among, y, low, high)

    def note_answers(self, is_own: np.ndarray) -> None:
        """By [rule, forecast]: whether it had something to go by."""
        self._answered += is_own.sum(axis=1)

    def share_answered(self, rule: int) -> float:
        return float(self._answered[rule] / self._answered[0])

    def best(self) -> int:
        """A rule that mostly fell back on the last value does not stand under its own name."""
        return self._best_of([at for at in range(len(self.rules)) if self.share_answered(at) > 0.5])

    def seasonal(self) -> int | None:
        """The season that is best to repeat, of those that mostly could be."""
        places = [at for at, rule in enumerate(self.rules) if rule.name == "seasonal_naive"]
        most = self._answered[places].max(initial=0)
        places = [at for at in places if 2 * self._answered[at] > most]
        return self._best_of(places) if places else None

    def findings(self, keys: Sequence[SeriesKey], step: Duration) -> Findings:
        best, seasonal = self.best(), self.seasonal()

        def scores(tally: Tally, group: int | None) -> dict[str, Any]:
            return {
                **tally.errors(_OURS, group)._asdict(),
                "naive_rmse": tally.errors(_LAST_VALUE, group).rmse,
                "seasonal_naive_rmse": (
                    None if seasonal is None else tally.errors(1 + seasonal, group).rmse
                ),
                "best_rule_rmse": tally.errors(1 + best, group).rmse,
                "coverage": tally.coverage(group),
            }

        overall = scores(self._by_steps, None)
        each = ({"key": key, **scores(self._by_group, at)} for at, key in enumerate(keys))
        scored = cast("list[SeriesScores]", [one for one in each if one["n"]])
        found = {
            "season": None
            if seasonal is None
            else cycle_in_words(self.rules[seasonal].cycle, step),
            **overall,
            "best_rule": {"name": self.rules[best].name, "rmse": overall["best_rule_rmse"]},
            "by_steps": [
                {"steps": 1 + at, **scores(self._by_steps, at)} for at in range(self._steps)
            ],
            "by_series": sorted(scored, key=lambda one: -over_best_rule(one)),
        }
        return cast(Findings, found)

    def _best_of(self, places: Sequence[int]) -> int:
        """Of two that say the same but for rounding, the earlier, which is the simpler."""
        errors = {at: self._by_steps.errors(1 + at).rmse or 0.0 for at in places}
        return next(at for at in places if math.isclose(errors[at], min(errors.values())))


def over_best_rule(scores: Scores) -> float:
    """Below 1 where our error is the lower."""
    ours, theirs = scores["rmse"] or 0.0, scores["best_rule_rmse"]
    return ours / theirs if theirs else math.inf if ours else 1.0
