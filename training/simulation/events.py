"""What happens to a series: shifts, spikes, bursts, episodes, holidays, closures and gaps."""

import numpy as np

from chaintree.learn.features.durations import DAY, WEEK
from chaintree.learn.series.time.gregorian import easter
from training.simulation.draws import Draws, Floats, Ints, Times

EASTERS = np.array([easter(year) for year in range(1969, 2100)])


class Story:
    """A series as events change it, with the ticks at which they happened."""

    def __init__(self, draw: Draws, times: Times, values: Floats, unit: float) -> None:
        """`unit` is the size of an ordinary change."""
        self.draw, self.times, self.values, self.unit = draw, times, values, unit
        self.is_positive = bool(values.min() >= 0)
        self.notable: list[int] = []

    def size(self, greatest: float, up: float = 0.5) -> tuple[float, float]:
        """An event's effect: the logarithm of a factor, and an amount. One of them is 0."""
        draw = self.draw
        if self.is_positive and draw.chance(0.3):
            return draw.sign(up) * draw.size(0.1, 2.3), 0.0
        return 0.0, draw.sign(up) * self.unit * draw.size(1.5, greatest)

    def change(self, where: slice | Ints, size: tuple[float, float], share: Floats | float) -> None:
        changed = self.values[where] * np.exp(size[0] * share) + size[1] * share
        self.values[where] = np.maximum(changed, 0) if self.is_positive else changed


def shifts(story: Story) -> None:
    """New levels that last. A few series, such as prices, do little else."""
    draw, count = story.draw, story.times.count
    for _ in range(draw.poisson(draw.size(2, 20) if draw.chance(0.04) else 0.45)):
        start, (factor, amount) = draw.place(count), story.size(20)
        story.change(slice(start, None), (factor / 2, amount), draw.uniform(0.3, 1.2))
        story.notable.append(start)


def bursts(story: Story) -> None:
    """A series' bursts are alike: in size, in length, and often in their time of day."""
    draw, times = story.draw, story.times
    size, cycle = story.size(25, up=0.65), times.short
    length = 1.0 if draw.chance(0.5) else draw.size(1.5, max(min(2 * cycle, 100), 6))
    number = draw.poisson(times.count * draw.size(0.003, 0.08) / length**0.7 / cycle**0.3)
    phase = draw.place(cycle) if cycle > 12 and draw.chance(0.3) else None
    fades, has_either_sign, variety = draw.chance(0.4), draw.chance(0.3), draw.uniform(0, 0.7)
    for start in draw.integers(times.count, size=min(number, 60)).tolist():
        start = start if phase is None else min(start // cycle * cycle + phase, times.count - 1)
        steps = max(round(length * np.exp(variety * draw.standard_normal())), 1)
        span = min(3 * steps if fades and length > 1 else steps, times.count - start)
        share = np.exp(-np.arange(span) / steps * fades) * draw.uniform(1 - variety, 1 + variety)
        story.change(
            slice(start, start + span), size, share * (draw.sign() if has_either_sign else 1)
        )
        story.notable.append(start)


def episode(story: Story) -> None:
    """One odd spell that never comes again. It may end at once, fade, or leave a mark."""
    draw, times = story.draw, story.times
    start, length = draw.place(times.count), draw.size(1.5, max(min(times.year, 700) / 2, 4))
    since = (times.ticks[start:] - start) / length
    share = (since < 1) * 1.0 if draw.chance(0.5) else np.exp(-(since ** draw.uniform(1, 3)))
    lasting = draw.uniform(0, 0.4) if draw.chance(0.3) else 0.0
    story.change(slice(start, None), story.size(40, up=0.35), lasting + (1 - lasting) * share)
    story.notable += [start, min(start + int(length), times.count - 1)]


def holidays(story: Story) -> None:
    """Days that stand out each year, alike, and sometimes their eves and morrows too."""
    draw, times = story.draw, story.times
    step, size = (
        round(times.seconds / DAY),
        story.size(25, up=0.35 if times.seconds == DAY else 0.6),
    )
    if story.is_positive and step == 1 and draw.chance(0.35):
        size = (-draw.size(0.2, 3), 0.0)
    is_as_sunday = step == 1 and draw.chance(0.3)
    variety, ordinary = draw.size(0.03, 0.4), story.values.copy()
    for _ in range(1 + draw.place(11 if step == 1 else 4)):
        ticks = (_dates_of_a_holiday(draw, times) - times.first_day) // step
        strength = draw.uniform(0.3, 1.2) * (draw.sign(0.85))
        for shift in (0, -1, 1) if draw.chance(0.3) else (0,):
            own = ticks[(ticks + shift >= 0) & (ticks + shift < times.count)] + shift
            if is_as_sunday and not shift:
                story.values[own] = ordinary[np.maximum(own - (times.weekdays[own] + 1) % 7, 0)]
            else:
                share = strength * (draw.uniform(-0.3, 0.7) if shift else 1)
                story.change(own, size, share * (1 + variety * draw.standard_normal(len(own))))
            story.notable += [] if shift else own.tolist()


def closures(story: Story) -> None:
    """Spells of nothing: out of stock, out of season, not yet launched, or discontinued."""
    draw, times, values = story.draw, story.times, story.values
    kind, start = draw.random(), draw.place(times.count)
    if kind < 0.4:
        values[start:] *= np.exp(-np.arange(times.count - start) / draw.size(0.01, 6)).round(1)
    elif kind < 0.5:
        values[:start] = 0
    elif kind < 0.6 and 4 <= times.year < 400:
        values[(times.years + draw.random()) % 1 > draw.uniform(0.15, 0.8)] = 0
    else:
        length = draw.size(1, max(times.count / 30, 2))
        for start in draw.integers(times.count, size=1 + draw.place(6)).tolist():
            values[start : start + 1 + int(draw.exponential(length))] = 0
    story.notable.append(start)


def gaps(story: Story) -> None:
    """Rows that never came."""
    draw, times, values = story.draw, story.times, story.values
    if draw.chance(0.5):
        values[draw.random(times.count) < draw.size(0.01, 0.6)] = np.nan
    for start in draw.integers(times.count, size=draw.place(4)).tolist():
        values[start : start + int(draw.size(1, times.count / 4))] = np.nan
    if 4 <= times.year < 400 and draw.chance(0.1):
        values[(times.years + draw.random()) % 1 > draw.uniform(0.15, 0.8)] = np.nan


def opening_hours(draw: Draws, times: Times) -> np.ndarray:
    """Whether each step is open. Those that are not have no rows, and are not forecast."""
    is_open = np.ones(times.count, bool)
    if times.seconds < WEEK and draw.chance(0.09):
        if times.seconds >= DAY or draw.chance(0.6):
            is_open &= times.weekdays < (5 if draw.chance(0.7) else 6)
        if times.seconds < DAY:
            is_open &= times.ticks * times.seconds % DAY < draw.uniform(0.27, 0.7) * DAY
    if 4 <= times.year < 400 and draw.chance(0.015):  # in season only
        is_open &= (times.years + draw.random()) % 1 < draw.uniform(0.15, 0.8)
    return is_open


def _dates_of_a_holiday(draw: Draws, times: Times) -> Ints:
    """In each of the series' years, as days since 1970."""
    years = np.arange(int(times.years[0]) - 1, int(times.years[-1]) + 2)
    months, kind = 12 * years + draw.place(12), draw.random()
    first, after = (
        each.astype("datetime64[M]").astype("datetime64[D]") for each in (months, months + 1)
    )
    first, after, weekday = first.astype(np.int64), after.astype(np.int64), draw.place(7)
    if kind < 0.5:
        found = first + draw.place(28)
    elif kind < 0.7:
        found = first + (weekday - first - 3) % 7 + 7 * draw.place(4)
    elif kind < 0.76:
        found = after - 7 + (weekday - after - 3) % 7
    elif kind < 0.92:
        found = EASTERS[years + 1] + draw.choice([-48, -3, -2, -2, 0, 1, 1, 39, 50, 60])
    else:  # by the moon, which no rule here follows
        found = first + draw.integers(28, size=len(years))
    return np.asarray(found, np.int64)
