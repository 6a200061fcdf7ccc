"""What a forecaster says of itself: its series, and its errors by series and by distance."""

import math
from typing import Any

import numpy as np

from chaintree.errors import InvalidInput
from chaintree.learn.losses import is_linear
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.reports import SeriesCounts, SeriesOrder, SeriesPage, SeriesReport, StepErrors
from chaintree.learn.scores.naive import GREATEST_FIGURE
from chaintree.learn.series.history.errors import RECENT_STEPS
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.reports.selection import have_ended, latest_series
from chaintree.learn.series.step_times import spelled_times

# A series' ratio is given from this many scored rows on.
LEAST_ROWS = 5
# In units of its scale, for each row. Without it, any trace of an old miss would outweigh none.
NEGLIGIBLE_LOSS = 0.003


def counts_of(panel: Panel) -> SeriesCounts:
    head, grid = panel.shared.head, panel.grid
    recent = head["recent"][0]
    sums = {name: np.array([math.fsum(recent[name].tolist())]) for name in recent.dtype.names}
    ratio, intervals = float(_ratios(panel, sums)[0]), float(sums["intervals"][0])
    is_known = panel.step is not None or panel.spec.seasons is not None
    counts: SeriesCounts = {
        "count": len(panel.keys.names),
        "forgotten": panel.forgotten,
        "step": None if panel.step is None else str(panel.step),
        "seasons": [int(season) for season in (grid.short, grid.long) if is_known and season > 1],
        "recent": {
            "steps": min(int(head[0].timeline.steps), RECENT_STEPS),
            "naive_ratio": ratio if intervals else None,
            "coverage": float(sums["covered"][0]) / intervals if intervals else None,
        },
    }
    if change := panel.step_change:
        counts["step_change"] = {
            "earlier": change.earlier,
            "n": change.n,
            "values_lost": change.values_lost,
        }
    return counts


def by_steps(panel: Panel) -> list[StepErrors]:
    """For each distance at which a forecast has been scored."""
    found: list[StepErrors] = []
    for steps, totals in enumerate(panel.shared.by_steps, start=1):
        if totals["rows"]:
            seasonal = _root_mean(totals, "seasonal_norm") if panel.grid.short > 1 else None
            counts = {"steps": steps, "n": int(totals["rows"]), "seasonal_naive_rmse": seasonal}
            found.append(counts | _errors(totals))  # type: ignore[arg-type]
    return found


def page_of(
    panel: Panel, search: str, after: str | None, limit: int, order: SeriesOrder
) -> SeriesPage:
    """By key, a page goes on from a key. Worst first, it goes on from a place in the ranking."""
    keys, scores = panel.keys, panel.histories.series["errors"]
    matching = keys.in_order(None, search)
    slots = np.fromiter(map(keys.slots.__getitem__, matching), np.int64, len(matching))
    ratios = _ratios(panel, scores["recent"], NEGLIGIBLE_LOSS)
    ratios[scores["totals"]["rows"] < LEAST_ROWS] = np.nan
    if (latest := latest_series(panel)) is not None:  # one that has ended has no recent errors
        ratios[slots[have_ended(panel, slots, latest)]] = np.nan
    if order == "worst":
        if after is not None and not (after.isascii() and after.isdigit() and len(after) < 19):
            raise InvalidInput("after: should be the `next` of an earlier page in this order")
        slots, start = slots[np.argsort(-ratios[slots], kind="stable")], int(after or 0)
    else:
        start = 0 if after is None else len(slots) - len(keys.in_order(after, search))
    shown = slots[start : start + limit]
    page: SeriesPage = {"series": _reports(panel, shown, ratios), "total": len(slots)}
    if start + limit < len(slots):
        page["next"] = str(start + limit) if order == "worst" else keys.text(keys.names[shown[-1]])
    return page


def _reports(panel: Panel, slots: Ints, ratios: Floats) -> list[SeriesReport]:
    keys, series = panel.keys, panel.histories.series
    walls = np.c_[series["first_wall"][slots], panel.times(slots, 1, False)]
    reports: list[Any] = []
    for slot, (first, last) in zip(slots.tolist(), spelled_times(panel, slots, walls), strict=True):
        scores, ratio = series["errors"][slot], float(ratios[slot])
        about = {"key": keys.described(keys.names[slot]), "n": int(scores["rows"])}
        about |= {"first": first, "last": last, "error_ratio": ratio if ratio == ratio else None}
        reports.append(about | _errors(scores["totals"]))
    return reports


def _errors(totals: Any) -> dict[str, float | None]:
    intervals = int(totals["intervals"])
    return {
        "rmse": _root_mean(totals, "error_norm"),
        "mae": float(totals["mae"]) if totals["rows"] else None,
        "naive_rmse": _root_mean(totals, "naive_norm"),
        "coverage": int(totals["covered"]) / intervals if intervals else None,
    }


def _root_mean(totals: Any, norm: str) -> float | None:
    return float(totals[norm]) / math.sqrt(totals["rows"]) if totals["rows"] else None


def _ratios(panel: Panel, recent: Any, negligible: float = 1e-9) -> Floats:
    """Our recent error over the better naive rule's; 1 where neither has any."""
    ours, theirs = recent["ours"], np.minimum(recent["naive"], recent["seasonal"])
    rounding = negligible * np.maximum(recent["intervals"], 1)
    ratios: Floats = np.minimum((ours + rounding) / (theirs + rounding), GREATEST_FIGURE)
    return ratios if is_linear(panel.shared.head[0].loss) else np.sqrt(ratios)
