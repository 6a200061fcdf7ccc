"""A backtest's findings in words."""

from chaintree.cli.files.descriptions import length_of, short_time
from chaintree.cli.reports.wording import difference, standing
from chaintree.cli.terminal import figure, indented, printable
from chaintree.evaluation.backtest import COVERAGE, Backtest
from chaintree.evaluation.rules import CYCLES, Rule, cycle_in_words
from chaintree.evaluation.summary import BacktestSummary, Scores, over_best_rule
from chaintree.learn.features.durations import Duration
from chaintree.learn.observation import shown
from chaintree.tables.cells import counted
from chaintree.tables.names import listed

_DISTANCES_SHOWN, _SERIES_SHOWN = 12, 5
_RULES = ("last value", "last season", "best rule")
_HEADINGS = ("RMSE", "MAE", "bias", "WAPE", *_RULES, f"in {COVERAGE:.0%} interval")
_SIDES = "<" + ">" * len(_HEADINGS)


class BacktestText:
    def __init__(self, test: Backtest, summary: BacktestSummary) -> None:
        self._test, self._summary = test, summary

    def verdict(self) -> list[str]:
        """Is this better than every simple rule, and by how much?"""
        summary, sheet, step = self._summary, self._test.sheet, self._test.axis.step
        ours, theirs, best = summary["rmse"] or 0.0, summary["best_rule"]["rmse"], sheet.best()
        # Business days are not days, so only months are named as such.
        far = (
            length_of(step, summary["steps"]) if step.months else counted(summary["steps"], "step")
        )
        first = (
            f"{standing(ours, theirs).capitalize()} {rule_in_words(sheet.rules[best], step)}, the "
            f"best of the simple rules: {self._subject()}up to {far} ahead, the error is "
            f"{difference(ours, theirs)} (RMSE {figure(ours)} against {figure(theirs)})."
        )
        if (seasonal := sheet.seasonal()) is None:
            return [printable(f"{first} There is no earlier season to repeat.")]
        if seasonal == best:
            return [printable(first)]
        beside = difference(ours, summary["seasonal_naive_rmse"] or 0.0)
        rule = rule_in_words(sheet.rules[seasonal], step)
        return [printable(first), f"Beside {rule}, it is {beside}."]

    def tables(self) -> list[str]:
        summary, test = self._summary, self._test
        first, last = (short_time(str(test.actuals.time_of(test.origins[at]))) for at in (0, -1))
        when = f"from {first} to {last}" if first != last else f"at {first}"
        rows: list[tuple[str, ...]] = [("steps ahead", *_HEADINGS)]
        for steps in _spread(summary["steps"]):
            rows.append((f"{steps:,}", *_cells(summary["by_steps"][steps - 1])))
        lines = [
            "",
            f"Backtest: {counted(summary['n'], 'forecast')} from "
            f"{counted(summary['origins'], 'origin')} {when}, each made from earlier rows only.",
            "Errors by distance, beside the RMSE of simple rules. A bias above 0 is too high:",
            *indented([*rows, ("all", *_cells(summary))], _SIDES),
        ]
        seasonal = test.sheet.seasonal()
        if seasonal is not None and (share := test.sheet.share_answered(seasonal)) < 0.95:
            lines.append(
                f"  For {1 - share:.0%} of the forecasts there was no value {summary['season']} "
                "before, and that rule took the last value."
            )
        if (coverage := summary["coverage"]) is not None:
            lines.append(f"  The {COVERAGE:.0%} intervals held {coverage:.0%} of the values.")
        return list(map(printable, lines + self._worst_series()))

    def _subject(self) -> str:
        by, is_cumulative = self._summary["by"], self._summary["cumulative"]
        if by is None:
            return "for running sums " * is_cumulative
        totals = f"totals by {listed(by)}" if by else "the total"
        return f"for {'running sums of ' * is_cumulative}{totals} "

    def _worst_series(self) -> list[str]:
        if not self._test.named_by:
            return []
        each = self._summary["by_series"]
        rows: list[tuple[str, ...]] = [(shown(", ".join(self._test.named_by)), *_HEADINGS)]
        rows += [
            (shown(", ".join(one["key"].values())), *_cells(one)) for one in each[:_SERIES_SHOWN]
        ]
        beaten = sum(over_best_rule(one) < 1 for one in each)
        what = "series" if self._summary["by"] is None else "totals"
        return [
            "",
            f"Better than the best rule on {beaten:,} of {len(each):,} {what}. The worst:",
            *indented(rows, _SIDES),
        ]


def rule_in_words(rule: Rule, step: Duration) -> str:
    cycle = cycle_in_words(rule.cycle, step)
    return {
        "last_value": "repeating the last value",
        "seasonal_naive": f"repeating last season (the value {cycle} before)",
        "year_before": "repeating the value a year before",
        "seasonal_mean": f"the mean of the last {CYCLES} values that lie {cycle} apart",
        "recent_mean": f"the mean of the last {CYCLES * rule.cycle:,} steps",
        "mean": "the mean of all the past",
    }[rule.name]


def _cells(scores: Scores) -> list[str]:
    ours = (scores["rmse"], scores["mae"], scores["bias"])
    rules = (scores["naive_rmse"], scores["seasonal_naive_rmse"], scores["best_rule_rmse"])
    return [
        *map(figure, ours),
        _share(scores["wape"], 1),
        *map(figure, rules),
        _share(scores["coverage"], 0),
    ]


def _share(share: float | None, digits: int) -> str:
    return "-" if share is None else f"{share:.{digits}%}" if share < 100 else "huge"


def _spread(steps: int) -> list[int]:
    """The distances to show: all, or the first ones and then ever fewer."""
    if steps <= _DISTANCES_SHOWN:
        return list(range(1, steps + 1))
    return sorted({1, 2, 3, *(round(steps * share / 8) for share in range(1, 9))})
