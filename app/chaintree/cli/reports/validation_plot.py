"""Progressive validation's picture: the last predictions, and regret over the whole file."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from chaintree.cli.pictures import ACTUAL, OURS, drawable, picture
from chaintree.cli.reports.validation import COMPARATORS, Results
from chaintree.learn.observation import shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = dict(zip(COMPARATORS, ("#e69f00", "#009e73", "#cc79a7", "#d55e00"), strict=True))


def draw(results: Results, path: Path) -> None:
    with picture(path, 11, 7.5) as figure:
        above, below = figure.subplots(2, gridspec_kw={"hspace": 0.08})
        _draw_predictions(above, results)
        _draw_regret(below, results)
        for axes in (above, below):
            axes.set_xlabel("rows learned")
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.locator_params(axis="x", integer=True)
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw_predictions(axes: "Axes", results: Results) -> None:
    outcomes, target = results.outcomes, shown(results.target)
    rows = [outcome["n"] for outcome in outcomes]
    intervals = [outcome["interval"] or (None, None) for outcome in outcomes]
    low, high = ([drawable(end) for end in ends] for ends in zip(*intervals, strict=True))
    actual = [drawable(outcome["y"]) for outcome in outcomes]
    predicted = [drawable(outcome["prediction"]) for outcome in outcomes]
    axes.plot(rows, actual, ".", color=ACTUAL, markersize=5, zorder=3, label="what happened")
    if results.spec.series:  # neighbouring rows are of different series, so no line joins them
        axes.plot(rows, predicted, "_", color=OURS, label="predicted beforehand")
        axes.vlines(rows, low, high, color=OURS, alpha=0.3, label="90% interval")
    else:
        axes.plot(rows, predicted, color=OURS, linewidth=1.3, label="predicted beforehand")
        axes.fill_between(rows, low, high, color=OURS, alpha=0.15, lw=0, label="90% interval")
    axes.set_title(f"The last {len(outcomes):,} predictions of {target}")
    axes.set_ylabel(target)


def _draw_regret(axes: "Axes", results: Results) -> None:
    history = results.metrics["history"]
    rows = [point["n"] for point in history]
    axes.axhline(0, color=OURS, linewidth=1, label="level with chaintree")
    for name, label in COMPARATORS.items():
        if name == "last_value" and results.comparison.delay:
            continue  # it was not yet known when the model had to answer
        regrets = [cast("dict[str, float | None]", point["regret"]).get(name) for point in history]
        if any(regret is not None for regret in regrets):
            axes.plot(rows, list(map(drawable, regrets)), color=_COLOURS[name], label=label)
    axes.set_title("Regret: chaintree's total loss minus each rule's. Below zero, chaintree leads")
    axes.set_ylabel(f"{results.spec.loss} loss")
