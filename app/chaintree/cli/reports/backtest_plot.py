"""A backtest's picture: some forecasts beside what happened, and the error by distance."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from chaintree.cli.pictures import ACTUAL, OURS, drawable, label_dates, moments, picture
from chaintree.cli.reports.backtest import COVERAGE, Backtest
from chaintree.cli.reports.tally import Scores
from chaintree.learn.observation import shown
from chaintree.learn.reports import SeriesForecast
from chaintree.tables.timeline.spacing import seconds_in
from chaintree.tables.timeline.spool import instant_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 500  # of what happened, unless one forecast is longer
_RULES: dict[Literal["rmse", "naive_rmse", "seasonal_naive_rmse"], tuple[str, str]] = {
    "rmse": ("chaintree", OURS),
    "naive_rmse": ("the last value", "#cc79a7"),
    "seasonal_naive_rmse": ("last season", "#e69f00"),
}


def draw_backtest(backtest: Backtest, by_steps: Sequence[Scores], path: Path) -> None:
    target = shown(backtest.timeline.spool.table.target.name)
    with picture(path, 11, 7.5) as figure:
        above, below = figure.subplots(2, gridspec_kw={"hspace": 0.08})
        _draw_forecasts(above, backtest, target)
        distances = range(1, len(by_steps) + 1)
        for field, (label, colour) in _RULES.items():
            errors = [scores[field] for scores in by_steps]
            if any(error is not None for error in errors):
                below.plot(distances, list(map(drawable, errors)), ".-", color=colour, label=label)
        below.set(title="Error by distance, over all series", xlabel="steps ahead", ylabel="RMSE")
        below.set_ylim(bottom=0)
        below.locator_params(axis="x", integer=True, min_n_ticks=1)
        for axes in (above, below):
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw_forecasts(axes: "Axes", backtest: Backtest, target: str) -> None:
    timeline = backtest.timeline
    reach = max(_MOST_ROWS, 2 * backtest.steps) * seconds_in(timeline.step)
    forecasts = _apart(backtest.shown_forecasts, reach)
    start = instant_of(forecasts[-1]["times"][0]) if forecasts else timeline.first
    lead_in = max(backtest.steps, 10) * seconds_in(timeline.step)
    rows = timeline.following(backtest.shown, [], start - lead_in, 4 * _MOST_ROWS + backtest.steps)
    rows = [row for row in rows if (row.instant or 0) <= start + reach + lead_in]
    times = moments(str(row.x[timeline.time.name]) for row in rows)
    axes.plot(times, [drawable(row.y) for row in rows], color=ACTUAL, lw=1, label="what happened")
    for at, forecast in enumerate(forecasts):
        labels = ("forecasts", f"{COVERAGE:.0%} interval") if at == 0 else (None, None)
        times, predictions = (
            moments(forecast["times"]),
            list(map(drawable, forecast["predictions"])),
        )
        intervals = [pair or (None, None) for pair in forecast["intervals"]]
        low, high = (list(map(drawable, ends)) for ends in zip(*intervals, strict=True))
        axes.plot(times, predictions, "o-", markevery=[0], ms=4, color=OURS, label=labels[0])
        axes.fill_between(times, low, high, color=OURS, alpha=0.2, lw=0, label=labels[1])
    label_dates(axes)
    names = ", ".join(
        f"{shown(k)} {shown(str(v or ''))}" for k, v in timeline.key(backtest.shown).items()
    )
    where = f" for {names}" if names else ""
    axes.set(title=f"Forecasts of {target}{where}, each starting at its dot", ylabel=target)


def _apart(forecasts: Sequence[SeriesForecast], reach: float) -> list[SeriesForecast]:
    """The latest forecasts that do not overlap, latest first."""
    kept: list[SeriesForecast] = []
    for forecast in reversed(forecasts):
        start, end = (instant_of(forecast["times"][at]) for at in (0, -1))
        if not kept or (
            end < instant_of(kept[-1]["times"][0])
            and start > instant_of(kept[0]["times"][-1]) - reach
        ):
            kept.append(forecast)
    return kept
