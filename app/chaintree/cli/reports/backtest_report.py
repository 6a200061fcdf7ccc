"""A backtest's findings, in words and as JSON."""

import math
from typing import Any

from chaintree.cli.files.descriptions import length_of, short_time
from chaintree.cli.reports.backtest import COVERAGE, Backtest
from chaintree.cli.reports.tally import Scores
from chaintree.cli.terminal import figure, indented, printable
from chaintree.errors import InvalidInput
from chaintree.learn.observation import shown
from chaintree.tables.cells import counted

_DISTANCES_SHOWN, _SERIES_SHOWN = 12, 5
_LEVEL = 0.02  # errors this close are "about the same"
_HEADINGS = ("RMSE", "MAE", "last value", "last season", f"in {COVERAGE:.0%} interval")


class BacktestReport:
    def __init__(self, backtest: Backtest) -> None:
        self._backtest, self._timeline = backtest, backtest.timeline
        season, self._seasonal_share = backtest.by_steps.best_season()
        self._season = None if season is None else backtest.seasons[season].name
        self._overall = backtest.by_steps.overall(season)
        if not self._overall["n"]:
            raise InvalidInput("no forecast fell on a time that has a row. Check --step")
        self.by_steps = backtest.by_steps.each(season)
        scored = [pair for pair in enumerate(backtest.by_series.each(season)) if pair[1]["n"]]
        self._by_series = sorted(scored, key=lambda pair: -_over_naive(pair[1]))

    def as_json(self) -> dict[str, Any]:
        backtest, timeline = self._backtest, self._timeline
        columns = [column.name for column in timeline.series]
        return {
            "steps": backtest.steps,
            "origins": len(backtest.origins),
            "known": [column.name for column in backtest.known],
            "season": self._season,
            **self._overall,
            "by_steps": [{"steps": at, **s} for at, s in enumerate(self.by_steps, start=1)],
            "by_series": [
                {"key": dict(zip(columns, timeline.names[series], strict=True)), **scores}
                for series, scores in self._by_series
            ],
        }

    def verdict(self) -> str:
        """Is this better than repeating last season, and by how much?"""
        ours, steps = self._overall["rmse"] or 0.0, self._backtest.steps
        rules = {"the last value": self._overall["naive_rmse"] or 0.0}
        if (seasonal := self._overall["seasonal_naive_rmse"]) is not None:
            rules = {f"last season (the value {self._season} before)": seasonal, **rules}
        (rule, theirs), *others = rules.items()
        word = _comparison(ours, theirs)
        line = (
            f"{word.capitalize()} repeating {rule}: up to {self._distance(steps)} ahead, the error "
            f"is {_difference(ours, theirs)} (RMSE {figure(ours)} against {figure(theirs)})."
        )
        for rule, theirs in others:
            other = _comparison(ours, theirs)
            line += (
                f" {'Also' if other == word else 'But'} {other} repeating {rule} "
                f"({_difference(ours, theirs)})."
            )
        return line if others else f"{line} There is no earlier season to repeat."

    def lines(self) -> list[str]:
        backtest, timeline = self._backtest, self._timeline
        first, last = (short_time(timeline.time_at(backtest.origins[at])) for at in (0, -1))
        when = f"from {first} to {last}" if first != last else f"at {first}"
        lines = [
            "",
            f"Backtest: {counted(self._overall['n'], 'forecast')} from "
            f"{counted(len(backtest.origins), 'origin')} {when}, each made from earlier rows only.",
            "Errors by distance, beside the RMSE of repeating each series' last value or season:",
        ]
        rows: list[tuple[str, ...]] = [("steps ahead", *_HEADINGS)]
        rows += [(f"{at:,}", *_cells(self.by_steps[at - 1])) for at in _spread(backtest.steps)]
        lines += indented([*rows, ("all", *_cells(self._overall))], "<>>>>>")
        if 0 < self._seasonal_share < 0.95:
            lines.append(
                f"  For {1 - self._seasonal_share:.0%} of the forecasts there was no value "
                f"{self._season} before, and that rule took the last value."
            )
        if (coverage := self._overall["coverage"]) is not None:
            lines.append(f"  The {COVERAGE:.0%} intervals held {coverage:.0%} of the values.")
        return list(map(printable, lines + self._worst_series()))

    def _worst_series(self) -> list[str]:
        if not self._timeline.series:
            return []
        beaten = sum(_over_naive(scores) < 1 for _, scores in self._by_series)
        rows: list[tuple[str, ...]] = [
            (shown(", ".join(column.name for column in self._timeline.series)), *_HEADINGS)
        ]
        rows += [
            (shown(", ".join(self._timeline.names[series])), *_cells(scores))
            for series, scores in self._by_series[:_SERIES_SHOWN]
        ]
        return [
            "",
            f"Better than both rules on {beaten:,} of {len(self._by_series):,} series. The worst, "
            "beside their better rule:",
            *indented(rows, "<>>>>>"),
        ]

    def _distance(self, steps: int) -> str:
        """In the step's own words, where those are exact: business days are not days."""
        step = self._timeline.step
        return length_of(step, steps) if step.months else counted(steps, "step")


def _over_naive(scores: Scores) -> float:
    ours, rules = scores["rmse"] or 0.0, (scores["naive_rmse"], scores["seasonal_naive_rmse"])
    best = min(rule for rule in rules if rule is not None)
    return ours / best if best else math.inf if ours else 1.0


def _comparison(ours: float, theirs: float) -> str:
    if math.isclose(ours, theirs, rel_tol=_LEVEL):
        return "about as good as"
    return "better than" if ours < theirs else "worse than"


def _difference(ours: float, theirs: float) -> str:
    if math.isclose(ours, theirs, rel_tol=0.005):
        return "the same"
    if ours < theirs:
        return f"{1 - ours / theirs:.0%} lower"
    return f"{ours / theirs - 1:.0%} higher" if ours < 10 * theirs else "far higher"


def _cells(scores: Scores) -> list[str]:
    errors = (scores["rmse"], scores["mae"], scores["naive_rmse"], scores["seasonal_naive_rmse"])
    coverage = scores["coverage"]
    return [*map(figure, errors), "-" if coverage is None else f"{coverage:.0%}"]


def _spread(steps: int) -> list[int]:
    """The distances to show: all, or the first ones and then ever fewer."""
    if steps <= _DISTANCES_SHOWN:
        return list(range(1, steps + 1))
    return sorted({1, 2, 3, *(round(steps * share / 8) for share in range(1, 9))})
