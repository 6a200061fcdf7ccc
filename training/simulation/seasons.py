"""Cycles of the day, the week and the year, whose shapes and heights drift."""

import math

import numpy as np

from chaintree.learn.features.durations import DAY
from training.simulation.draws import Draws, Floats, Times
from training.simulation.processes import autoregression, wander

# A year's shape is drawn at this many points.
YEAR_POINTS = 365


def shape(draw: Draws, period: int) -> Floats:
    """One cycle, with a mean of 0 and a deviation of 1."""
    spectrum = np.zeros(period // 2 + 1, complex)
    harmonics = np.arange(1, min(len(spectrum), 17))
    waves = draw.standard_normal(len(harmonics)) + 1j * draw.standard_normal(len(harmonics))
    spectrum[harmonics] = waves / harmonics ** draw.uniform(0.2 if period <= 12 else 0.8, 2.4)
    found = _standardised(np.fft.irfft(spectrum, period))
    for _ in range(1 + draw.place(3) if draw.chance(0.3) else 0):
        width = 1 + draw.place(1 + period // 16)
        found[draw.place(period) :][:width] += 2 * draw.standard_normal()
    if period == 7 and draw.chance(0.55):
        found *= draw.size(0.05, 0.6)
        found[5:] += draw.sign(0.3) * np.array([draw.uniform(0.5, 1), 1])
    return _standardised(found)


def cycle(draw: Draws, times: Times, period: int) -> Floats:
    """Of a fixed number of steps."""
    phases = times.weekdays if period == 7 else (times.ticks + draw.place(period)) % period
    found = shape(draw, period)[phases]
    if draw.chance(0.8):
        found = _drifting(draw, found, phases, period, period)
    if draw.chance(0.07):  # a new shape, for good
        start = draw.place(times.count)
        found[start:] += draw.size(0.5, 5) * shape(draw, period)[phases[start:]]
    return found


def days_and_weeks(draw: Draws, times: Times) -> Floats:
    """For steps under a day: working days, weekends, and holidays that pass as Sundays."""
    period = times.short
    phases, days = times.ticks % period, times.ticks // period
    day_count, week = int(days[-1]) + 1, max(times.long // period, 1)
    shapes = np.tile(_day(draw, period), (week, 1))
    if week == 7 and draw.chance(0.7):
        floor, quiet = shapes.min(), draw.uniform(0, 1.1)
        weekend = floor + quiet * (shapes[0] - floor) + draw.size(0.03, 0.8) * shape(draw, period)
        variety = draw.size(0.02, 0.25)
        share = 1.0 if draw.chance(0.4) else draw.random()
        shapes[5], shapes[6] = share * weekend + (1 - share) * shapes[5], weekend
        for day in range(7 if draw.chance(0.8) else 0):
            own = shape(draw, period) + draw.standard_normal()
            shapes[day] += variety * draw.size(0.3, 2) * own
    elif week > 1 and draw.chance(0.3):
        shapes += draw.size(0.1, 2) * shape(draw, week)[:, None]
    kinds = (np.arange(day_count) + draw.place(week)) % week
    if draw.chance(0.35):
        kinds[draw.random(day_count) < 0.025] = week - 1
    found = shapes[kinds[days], phases]
    if period >= 12 and draw.chance(0.7):  # days run into each other, and begin at any hour
        found = np.convolve(found, np.hanning(5 + period // 16 * 2), "same")
        found = _standardised(found)
    found = _drifting(draw, found, phases, period, period)
    if draw.chance(0.3):  # each day has a height of its own, as under clouds
        heights = np.exp(draw.size(0.01, 0.4) * wander(draw, day_count, draw.size(0.3, 5)))
        found = shapes.min() + (found - shapes.min()) * heights[days]
    return found


def year(draw: Draws, times: Times) -> Floats:
    """For days and weeks, whose years are no whole number of steps."""
    if draw.chance(0.12):
        return _outbreaks(draw, times)
    places = ((times.years + draw.random()) % 1 * YEAR_POINTS).astype(int)
    found = np.cos(2 * np.pi * np.arange(YEAR_POINTS) / YEAR_POINTS) * draw.size(0.2, 3)
    found += draw.size(0.05, 1.5) * shape(draw, YEAR_POINTS)
    if draw.chance(0.4):  # each week has a level of its own
        found += draw.size(0.1, 1.5) * np.repeat(draw.standard_normal(53), 7)[:YEAR_POINTS]
    if draw.chance(0.3):  # a rush, as before Christmas, that ends at once
        found += draw.size(1, 6) * np.exp(-np.arange(YEAR_POINTS)[::-1] / draw.size(5, 25))
    found = _standardised(found)[places]
    return _drifting(draw, found, places, YEAR_POINTS, times.year) if draw.chance(0.6) else found


def month(draw: Draws, times: Times) -> Floats:
    """Paydays and the ends of months."""
    step = round(times.seconds / DAY)
    dates = times.dates[0] + np.arange(step * times.count)
    months = dates.astype("datetime64[M]")
    days = (dates - months).astype(int)
    found = draw.size(0.05, 1) * math.sqrt(step) * shape(draw, 31)[days]
    if draw.chance(0.7):
        is_last = months != (dates + 1).astype("datetime64[M]")
        found += draw.size(1, 8) * step * (is_last if draw.chance(0.25) else days == draw.place(28))
    means: Floats = found.reshape(-1, step).mean(axis=1)
    return means


def _day(draw: Draws, period: int) -> Floats:
    if draw.chance(0.65) or period < 8:
        return shape(draw, period)
    hours = np.arange(period) * 24 / period
    opens, closes, edge = draw.uniform(5, 10), draw.uniform(15, 22), draw.size(0.1, 1.5)
    is_open = np.tanh((hours - opens) / edge) + np.tanh((closes - hours) / edge)
    return _standardised(is_open + draw.size(0.03, 0.5) * shape(draw, period) * is_open / 2)


def _drifting(draw: Draws, found: Floats, phases: np.ndarray, points: int, steps: float) -> Floats:
    """`phases` are among `points` in a cycle, which lasts so many `steps`."""
    count, unrest = len(found), draw.size(0.3, 1.2)
    for _ in range(draw.place(4)):
        weight = (
            unrest * draw.size(0.02, 0.6) * _smooth_wander(draw, count, steps, draw.size(1, 40))
        )
        found = found + weight * shape(draw, points)[phases]
    if draw.chance(0.5):
        height = (
            unrest * draw.size(0.02, 0.5) * _smooth_wander(draw, count, steps, draw.size(1, 60))
        )
        found = found * np.exp(height)
    return found


def _smooth_wander(draw: Draws, count: int, steps: float, cycles: float) -> Floats:
    """It forgets over so many cycles, and within one moves either steadily or by fits."""
    if draw.chance(0.5):
        return wander(draw, count, steps * cycles)
    knots = wander(draw, int(count / steps) + 2, cycles)
    if draw.chance(0.4):  # it keeps its direction from one cycle to the next
        knots = autoregression(knots, draw.size(1, 6))
    return np.interp(np.arange(count) / steps, np.arange(len(knots)), knots)


def _outbreaks(draw: Draws, times: Times) -> Floats:
    """A peak each year, whose time, height and width vary."""
    found, years = np.zeros(times.count), times.years - times.years[0]
    when, width, jitter = draw.random(), draw.size(0.04, 0.15), draw.size(0.01, 0.1)
    for number in range(-1, int(years[-1]) + 2):
        distance = (years - number - when - jitter * draw.standard_normal()) / width
        spread = np.exp(0.25 * draw.standard_normal())
        found += np.exp(0.4 * draw.standard_normal() - np.sqrt(0.5 + (distance / spread) ** 2))
    return _standardised(found) * (1 if times.seconds > DAY else 2)


def _standardised(values: Floats) -> Floats:
    found: Floats = (values - values.mean()) / (values.std() + 1e-12)
    return found
