"""Finding the step from the gaps between a series' rows."""

import math
from typing import Annotated

import numpy as np

from chaintree.learn.features.durations import (
    DAY,
    HALF_MONTH,
    HOUR,
    MINUTE,
    SHORTEST_SECONDS,
    WEEK,
    Duration,
)
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Record
from chaintree.learn.series.time.gregorian import days_in, month_and_day
from chaintree.learn.series.time.grid import MONTH

WINDOW = 128
# The step is found anew after each of the first gaps. Later, only clear evidence changes it.
FIRST_GAPS = 32
LONGEST_WAIT = 512
# A longer step is suggested once so many gaps in a row fit it.
LATEST_GAPS = 24
# A gap fits a step if it is within this of a whole number of them, as jittered times are.
TOLERANCE = 0.25
MISFITS_ALLOWED, MISFITS_THAT_REFUTE = 0.1, 0.25
MOST = 0.8
# A shorter common divisor of the gaps is only the precision that the times are written with.
LEAST_DIVISOR = 15 * MINUTE
# A longer one is taken for a slipped year.
LONGEST_GAP = 126 * MONTH

_USUAL_SECONDS = [
    *(share / 1000 for share in (1, 2, 5, 10, 20, 50, 100, 200, 250, 500)),
    *(count * unit for unit in (1, MINUTE) for count in (1, 2, 3, 5, 10, 15, 20, 30)),
    *(count * HOUR for count in (1, 2, 3, 4, 6, 8, 12)),
    *(DAY, WEEK, 2 * WEEK),
]
_USUAL = [Duration(seconds=float(seconds)) for seconds in _USUAL_SECONDS]
_USUAL += [Duration(months=months) for months in (1, 2, 3, 6, 12)]


class Gaps(Record):
    """The latest gaps, in a ring."""

    count: I8
    next_check: I8  # the count at which the step is next looked for
    last_instant: F8  # where the latest gap ended
    seconds: Annotated[Floats, "<f8", WINDOW]
    months: Annotated[Floats, "<f8", WINDOW]  # 0 unless the gap is of whole calendar months


@kernel
def note(gaps: Gaps, wall: float, instant: float, earlier_wall: float, earlier: float) -> None:
    """Take in the gap between two rows of a series. The same gap in other series counts once."""
    gap = abs(instant - earlier)
    is_known = gaps.count > 0 and abs(instant - gaps.last_instant) < gap / 2
    if is_known or not SHORTEST_SECONDS / 2 < gap < LONGEST_GAP:
        return
    month, day = month_and_day(math.floor(wall / DAY))
    earlier_month, earlier_day = month_and_day(math.floor(earlier_wall / DAY))
    at_ends = day == days_in(month) and earlier_day == days_in(earlier_month)
    same_day = min(day, days_in(earlier_month)) == min(earlier_day, days_in(month))
    place = gaps.count % WINDOW
    gaps.seconds[place] = gap
    gaps.months[place] = abs(month - earlier_month) if at_ends or same_day else 0
    gaps.count += 1
    gaps.last_instant = instant


def better_step(gaps: Gaps, present: Duration | None) -> Duration | None:
    """The step that the latest gaps suggest, if it is another. Also sets when to look again."""
    count = int(gaps.count)
    seconds, months = gaps.seconds[:count], gaps.months[:count]
    gaps.next_check = count + (1 if count < FIRST_GAPS else min(count // 8, LONGEST_WAIT))
    if present is not None and count > FIRST_GAPS:
        latest = np.arange(count - LATEST_GAPS, count) % WINDOW
        found = find_step(seconds[latest], months[latest])
        if length_of(found) > 1.5 * length_of(present) and not _misfits(seconds[latest], found):
            return found
        if _misfits(seconds, present) <= MISFITS_THAT_REFUTE:
            return None
    found = find_step(seconds, months)
    return None if found == present else found


def find_step(seconds: Floats, months: Floats) -> Duration:
    """The longest step of which nearly every gap is a multiple.

    >>> str(find_step(np.array([1.0, 1, 3, 1, 1]) * DAY, np.zeros(5)))
    'P1D'
    >>> str(find_step(np.array([3542.0, 3671, 7190, 3598]), np.zeros(4)))
    'PT1H'
    """
    if np.mean(months > 0) >= MOST:
        whole = months[months > 0].astype(int)
        options = sorted({1, 2, 3, 6, 12, int(_commonest(whole)[0])}, reverse=True)
        return Duration(next(m for m in options if np.mean(whole % m > 0) <= MISFITS_ALLOWED))
    if _is_twice_a_month(seconds):
        return HALF_MONTH
    commonest, times = _commonest(seconds.round(3))
    exact = Duration(seconds=max(commonest, SHORTEST_SECONDS))
    if times >= 3 and times >= MOST * len(seconds) and _fits(seconds, exact):
        return exact
    ranked = np.sort(seconds)
    shortest, middle = ranked[len(ranked) // 10], ranked[(len(ranked) - 1) // 2]
    options_in_reach = [step for step in _USUAL if shortest / 4 <= length_of(step) <= 2 * middle]
    fitting = [step for step in options_in_reach if _fits(seconds, step)]
    is_unusual = not fitting or exact.seconds > (1 + TOLERANCE / 2) * length_of(fitting[-1])
    if is_unusual and (exact.seconds % MINUTE == 0 or times >= 3) and _fits(seconds, exact):
        fitting.append(exact)
    found = fitting[-1] if fitting else min(_USUAL, key=lambda step: _distance(step, middle))
    # Rows that come in no order have long gaps, which only their common divisor explains.
    divisor = math.gcd(*seconds.round().astype(int).tolist())
    is_exact = found.months or np.mean(seconds.round() % length_of(found) == 0) >= 0.5
    # But weeks that holidays move by a day are still weeks: nearly each gap is about one.
    is_steady = np.mean(np.abs(seconds / length_of(found) - 1) <= TOLERANCE) >= MOST
    is_exact = is_exact or (is_steady and len(seconds) > 2 and length_of(found) >= WEEK)
    return found if is_exact or divisor < LEAST_DIVISOR else Duration(seconds=float(divisor))


def _is_twice_a_month(seconds: Floats) -> bool:
    """As on the 1st and the 15th: such gaps vary, and are longer than a fortnight on the whole."""
    days = (seconds / DAY).round()
    halves = days[(days >= 13) & (days <= 17)]
    if len(halves) < MOST * len(days) or halves.min() == halves.max():
        return False
    return bool(abs(halves.mean() - HALF_MONTH.seconds / DAY) < 0.7 and halves.max() >= 16)


def _distance(step: Duration, seconds: float) -> float:
    return max(length_of(step) / seconds, seconds / length_of(step))


def _commonest(numbers: np.ndarray) -> tuple[float, int]:
    values, counts = np.unique(numbers, return_counts=True)
    return float(values[counts.argmax()]), int(counts.max())


def length_of(step: Duration) -> float:
    return step.seconds or step.months * MONTH


def _misfits(seconds: Floats, step: Duration) -> float:
    ratios = seconds / length_of(step)
    return float(np.mean(np.abs(ratios - np.maximum(ratios.round(), 1)) > TOLERANCE))


def _fits(seconds: Floats, step: Duration) -> bool:
    """Jitter cancels out over many gaps, and a step that is slightly wrong does not."""
    ratios = seconds / length_of(step)
    single = ratios[np.abs(ratios - 1) <= TOLERANCE].tolist()
    bias = abs(math.fsum(single) - len(single))
    jitter = max(single, default=0) - min(single, default=0)
    is_unbiased = bias <= 0.1 + 0.02 * len(single) + 2 * jitter
    return is_unbiased and _misfits(seconds, step) <= MISFITS_ALLOWED


def find_step_between(earlier: Floats, later: Floats) -> Duration:
    """From the wall-clock seconds at the two ends of each gap, with no compiled code."""
    days = np.floor(np.array([earlier, later]) / DAY).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    day, length = (
        (days - months).astype(int) + 1,
        ((months + 1).astype(days.dtype) - months).astype(int),
    )
    at_ends = (day == length).all(axis=0)
    same_day = np.minimum(day[1], length[0]) == np.minimum(day[0], length[1])
    whole = np.abs(months[1] - months[0]).astype(float) * (at_ends | same_day)
    return find_step(np.abs(later - earlier), whole)
