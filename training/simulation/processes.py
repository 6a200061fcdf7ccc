"""What a series does apart from its seasons: noise, memory, walks and trends."""

import math

import numpy as np
from scipy.signal import lfilter

from chaintree.learn.features.durations import DAY, HOUR
from training.simulation.draws import Draws, Floats, Times


def autoregression(shocks: Floats, memory: float) -> Floats:
    """Of order 1, with the shocks' variance. It forgets over `memory` steps."""
    keep = math.exp(-1 / memory)
    scaled = shocks * math.sqrt(1 - keep * keep)
    scaled[0] = shocks[0]
    found: Floats = lfilter([1.0], [1.0, -keep], scaled)
    return found


def wander(draw: Draws, count: int, memory: float) -> Floats:
    return autoregression(draw.standard_normal(count), memory)


def shocks(draw: Draws, count: int) -> Floats:
    """Of about unit size. Some have heavy tails, a skew, or calm and stormy spells."""
    found = draw.standard_normal(count)
    if draw.chance(0.45):
        spread = draw.uniform(0.1, 0.7)
        found *= np.exp(spread * draw.standard_normal(count) - spread**2)
    if draw.chance(0.15):
        found += draw.sign(0.7) * draw.uniform(0.1, 0.3) * (np.minimum(found**2, 16) - 1)
    if draw.chance(0.35):
        found *= np.exp(draw.uniform(0.1, 0.6) * wander(draw, count, draw.size(3, 300)))
    return found


def irregular(draw: Draws, times: Times) -> Floats:
    """Its changes from one step to the next are of unit size."""
    count, kind = times.count, draw.random()
    if kind < 0.13:
        found = shocks(draw, count)
    elif kind < 0.17:
        found = np.cumsum(shocks(draw, count))
    else:
        found = _slow(draw, times) if times.is_slow else _fast(draw, times)
    scaled: Floats = found / (np.diff(found).std() + 1e-12)
    return scaled


def trend(draw: Draws, times: Times) -> Floats:
    """Mostly upward, at a pace that drifts and now and then breaks."""
    count, year = times.count, min(times.year, 400.0)
    pace = draw.size(0.1, 3) / year**0.6 * (4 if draw.chance(0.04) else 1)
    slope = 0.6 + 0.7 * draw.standard_normal()
    slopes = slope + draw.size(0.1, 1.8) * wander(draw, count, year * draw.size(0.5, 15))
    for _ in range(draw.poisson(min(count / year / 30, 1.5))):
        slopes[draw.place(count) :] += 0.8 * draw.standard_normal()
    rise: Floats = pace * np.cumsum(slopes)
    return rise


def saturation(draw: Draws, times: Times) -> Floats:
    """Growth or decline along an S, which levels off."""
    middle, width = times.count * draw.uniform(0, 0.9), times.count * draw.size(0.015, 0.2)
    rise: Floats = 1 / (1 + np.exp((middle - times.ticks) / width))
    return draw.sign(0.8) * draw.size(8, 500) * rise


def _slow(draw: Draws, times: Times) -> Floats:
    count = times.count
    found = shocks(draw, count) * (draw.size(0.04, 2) if draw.chance(0.85) else 0.02)
    if draw.chance(0.8):
        steps = shocks(draw, count)
        if draw.chance(0.3):  # a change tends to be followed by its like
            steps = autoregression(steps, draw.size(0.5, 5))
        found += draw.size(0.05, 1.5) * np.cumsum(steps) * (0.6 if times.year > 20 else 1)
    for _ in range(draw.place(3)):
        found += draw.size(0.3, 4) * autoregression(shocks(draw, count), draw.size(0.7, 20))
    if draw.chance(0.15):
        found += draw.size(0.5, 5) * _swings(draw, count, max(times.year, 2) * draw.size(2, 9))
    return found


def _fast(draw: Draws, times: Times) -> Floats:
    """Mostly returning to a level, over hours to months, as the weather does."""
    count, cycle = times.count, max(times.short, 7)
    found = shocks(draw, count) * (draw.size(0.03, 2) if draw.chance(0.75) else 0.02)
    if draw.chance(0.3):
        found += draw.size(0.05, 1.5) * np.cumsum(shocks(draw, count)) * 0.7 / math.sqrt(cycle)
    for _ in range(1 + draw.place(3)):
        part = autoregression(shocks(draw, count), draw.size(0.7, 30 * cycle))
        if draw.chance(0.6 if times.seconds < DAY else 0.12):  # smooth from step to step
            smoothing = draw.size(0.5, 4) * math.sqrt(max(HOUR / times.seconds, 1))
            part = lfilter([1.0], [1.0, -math.exp(-1 / smoothing)], part) / math.sqrt(smoothing)
        found += draw.size(0.3, 4) * part
    if draw.chance(0.05):
        found += draw.size(0.5, 5) * _swings(draw, count, draw.size(4, 10 * cycle))
    return found


def _swings(draw: Draws, count: int, period: float) -> Floats:
    """A cycle of no fixed length: an autoregression of order 2."""
    keep = math.exp(-1 / (period * draw.size(0.2, 1.5)))
    poles = [1.0, -2 * keep * math.cos(2 * math.pi / period), keep * keep]
    found: Floats = lfilter([1.0], poles, draw.standard_normal(count + 50))[50:]
    return found / float(found.std())
