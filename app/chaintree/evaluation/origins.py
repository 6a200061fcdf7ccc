"""Where a backtest stops to forecast. An origin is the last step that is known there."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from chaintree.errors import InvalidInput
from chaintree.evaluation.actuals import Actuals
from chaintree.evaluation.axis import TimeAxis
from chaintree.learn.observation import Value

# Origins lie in the last two fifths of the steps, since the future is most like those.
_HISTORY_SHARE, _LEAST_HISTORY_SHARE, _LEAST_HISTORY = 0.6, 0.25, 3
# Unasked, as many origins as give about this many forecasts, within these bounds.
_FORECASTS, _FEWEST_ORIGINS, _MOST_ORIGINS = 100_000, 4, 30
_GOLDEN_RATIO = 0.618034


def _usual_count(series: int, steps: int) -> int:
    return min(max(_FORECASTS // (series * steps), _FEWEST_ORIGINS), _MOST_ORIGINS)


def origins_at(times: Sequence[Value], actuals: Actuals, axis: TimeAxis) -> list[int]:
    """The numbers of the last steps at or before these times."""
    steps, found = range(len(actuals.ticks)), set()
    if not times:
        raise InvalidInput("origins: should list at least one time")
    for at, time in enumerate(times):
        if math.isnan(instant := axis.instant(time)):
            raise InvalidInput(f"origins[{at}]: cannot be read as a datetime")
        known = bisect_right(steps, instant, key=lambda step: axis.instant(actuals.time_of(step)))
        if not 0 < known < len(steps):
            side = "after" if known else "at or before"
            raise InvalidInput(f"origins[{at}]: there is no value {side} that time")
        found.add(known - 1)
    return sorted(found)


def spread_origins(total: int, steps: int, count: int | None, series: int) -> list[int]:
    """Their numbers among `total` steps, from 0. Fewer than `count` only if no more fit.

    >>> spread_origins(100, 10, 3, series=1)
    [67, 73, 89]
    """
    least, last = max(_LEAST_HISTORY, int(_LEAST_HISTORY_SHARE * total)), total - steps
    if last < least:
        advice = f"{total - least:,} is the most" if total > least else f"It needs {least + 1}"
        raise InvalidInput(
            f"the rows fill {total:,} step{'s' * (total != 1)}, too few to test forecasts "
            f"{steps:,} ahead. {advice}"
        )
    first = max(least, min(int(_HISTORY_SHARE * total), last - (count or _FEWEST_ORIGINS) + 1))
    count, room = count or _usual_count(series, steps), last - first + 1
    if room <= count:
        return list(range(first - 1, last))
    # One in each of equal stretches, unevenly, or all might fall on the same weekday or hour.
    edges = [at * room // count for at in range(count + 1)]
    places = (
        edges[at] + int(at * _GOLDEN_RATIO % 1 * (edges[at + 1] - edges[at])) for at in range(count)
    )
    return sorted(last - 1 - place for place in places)
