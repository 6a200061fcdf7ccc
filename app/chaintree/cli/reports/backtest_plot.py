"""A backtest's picture: some forecasts beside what happened, and the error by distance."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from chaintree.cli.pictures import ACTUAL, OURS, drawable, label_dates, moments, picture
from chaintree.evaluation.actuals import Names
from chaintree.evaluation.backtest import COVERAGE, Backtest, Page
from chaintree.evaluation.summary import BacktestSummary
from chaintree.learn.numerics.records import Floats
from chaintree.learn.observation import shown
from chaintree.learn.reports import SeriesForecast

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS = 500  # of what happened, unless one forecast is longer
_Line = Literal["rmse", "naive_rmse", "seasonal_naive_rmse", "best_rule_rmse"]
_LINES: dict[_Line, tuple[str, str]] = {
    "rmse": ("chaintree", OURS),
    "naive_rmse": ("the last value", "#cc79a7"),
    "seasonal_naive_rmse": ("last season", "#e69f00"),
    "best_rule_rmse": ("the best simple rule", "#009e73"),
}


class BacktestPlot:
    """Keeps the forecasts of one series or total: the largest at the last origin."""

    def __init__(self, test: Backtest) -> None:
        self._test, actuals = test, test.actuals
        ticks = actuals.ticks[test.origins[-1] :][:2]
        values = actuals.values(np.arange(len(actuals.names))[:, None], ticks)
        sizes = np.nan_to_num(np.abs(values).min(axis=1), nan=-1e-300) / len(values)
        self._names: Names = max(test.groups, key=lambda names: sizes[test.groups[names]].sum())
        self._kept: list[tuple[SeriesForecast, Floats]] = []

    def add(self, page: Page) -> None:
        for forecast, actual in zip(page.forecasts, page.actual, strict=True):
            if self._test.names_of(forecast) == self._names:
                self._kept.append((forecast, actual.copy()))

    def draw(self, summary: BacktestSummary, target: str, path: Path) -> None:
        with picture(path, 11, 7.5) as figure:
            above, below = figure.subplots(2, gridspec_kw={"hspace": 0.08})
            self._draw_forecasts(above, shown(target))
            _draw_errors(below, summary)
            for axes in (above, below):
                axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    def _draw_forecasts(self, axes: "Axes", target: str) -> None:
        design, apart = self._test.design, self._apart()
        happened = [(forecast["times"], actual) for forecast, actual in apart]
        if apart and not design.cumulative:
            happened = [self._stretch(apart[-1][0], apart[0][0])]
        for at, (when, values) in enumerate(happened):
            label = None if at else "what happened"
            axes.plot(moments(when), list(map(drawable, values)), color=ACTUAL, lw=1, label=label)
        for at, (forecast, _) in enumerate(apart):
            labels = (None, None) if at else ("forecasts", f"{COVERAGE:.0%} interval")
            times, said = moments(forecast["times"]), list(map(drawable, forecast["predictions"]))
            intervals = [pair or (None, None) for pair in forecast["intervals"]]
            low, high = (list(map(drawable, ends)) for ends in zip(*intervals, strict=True))
            axes.plot(times, said, "o-", markevery=[0], ms=4, color=OURS, label=labels[0])
            axes.fill_between(times, low, high, color=OURS, alpha=0.2, lw=0, label=labels[1])
        label_dates(axes)
        pairs = zip(self._test.named_by, self._names, strict=True)
        names = ", ".join(f"{shown(column)} {shown(name)}" for column, name in pairs)
        where = f" for {names}" if names else " in total" * (design.by is not None)
        what = "Running sums" if design.cumulative else "Forecasts"
        axes.set(title=f"{what} of {target}{where}, each starting at its dot", ylabel=target)

    def _apart(self) -> list[tuple[SeriesForecast, Floats]]:
        """The latest forecasts that do not overlap, latest first."""
        reach, kept = max(_MOST_STEPS, 2 * self._test.design.steps), self._kept[-1:]
        for forecast, actual in reversed(self._kept):
            start, end = self._ends(forecast)
            if end < self._ends(kept[-1][0])[0] and start > self._ends(kept[0][0])[1] - reach:
                kept.append((forecast, actual))
        return kept

    def _stretch(self, first: SeriesForecast, last: SeriesForecast) -> tuple[list[str], Floats]:
        """What happened from a little before the one forecast to the end of the other."""
        actuals, lead_in = self._test.actuals, max(self._test.design.steps, 10)
        ends = [self._ends(first)[0] - lead_in, self._ends(last)[1] + 1]
        steps = np.arange(*np.searchsorted(actuals.ticks, ends))
        series = np.array(self._test.groups[self._names])
        parts = (actuals.values(series, tick) for tick in actuals.ticks[steps])
        with np.errstate(over="ignore", invalid="ignore"):
            sums = {at: np.nansum(p) for at, p in zip(steps, parts, strict=True) if (p == p).any()}
        return [str(actuals.time_of(int(step))) for step in sums], np.array(list(sums.values()))

    def _ends(self, forecast: SeriesForecast) -> list[int]:
        return [self._test.axis.tick(forecast["times"][at]) or 0 for at in (0, -1)]


def _draw_errors(axes: "Axes", summary: BacktestSummary) -> None:
    distances = range(1, summary["steps"] + 1)
    drawn: list[list[float | None]] = []
    for field, (label, colour) in _LINES.items():
        errors = [scores[field] for scores in summary["by_steps"]]
        if any(error is not None for error in errors) and errors not in drawn[1:]:
            axes.plot(distances, list(map(drawable, errors)), ".-", color=colour, label=label)
            drawn.append(errors)
    axes.set(title="Error by distance, over all series", xlabel="steps ahead", ylabel="RMSE")
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
