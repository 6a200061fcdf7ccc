"""How a signal is seen: as a size, a level, a count, a total, or between bounds."""

import numpy as np

from chaintree.learn.features.durations import DAY
from training.simulation.draws import Draws, Floats, Times


def quantity(draw: Draws, signal: Floats) -> Floats:
    """Most are positive, and half of those move in proportion to their size."""
    signal, kind = (signal - signal.mean()) / signal.std(), draw.random()
    if kind < 0.56:
        found = np.exp(np.clip(signal * draw.size(0.05, 1.2), -12, 12))
    elif kind < 0.89:
        found = signal - signal.min() + draw.size(0.05, 30)
    elif kind < 0.96:
        found = signal + 2 * draw.standard_normal()
    else:
        found = np.maximum(signal + draw.uniform(-0.5, 2), 0)
    return np.asarray(found, float)


def counts(draw: Draws, rates: Floats) -> Floats:
    """From slow sellers to busy counters, some with lumps."""
    rates = rates * draw.size(0.05, 300) / (rates.mean() + 1e-12)
    if draw.chance(0.5):
        evenness = draw.size(0.5, 50)
        rates = rates * draw.gamma(evenness, 1 / evenness, len(rates))
    found = draw.poisson(np.minimum(rates, 1e7)).astype(float)
    lumps = np.exp(draw.standard_normal(len(found)) * 0.6) if draw.chance(0.1) else 1.0
    return np.asarray(found * lumps, float)


def measured(draw: Draws, times: Times, values: Floats) -> Floats:
    """With idle hours, a ceiling, coarse readings, or as a meter's running total."""
    is_positive = values.min() >= 0
    if is_positive and times.short > 1 and draw.chance(0.07 if times.seconds <= DAY else 0.015):
        phases = (times.ticks + draw.place(times.short)) % times.short / times.short
        share = draw.uniform(0.3, 0.85)
        arc = np.sin(np.pi * np.minimum(phases / share, 1)) if draw.chance(0.5) else 1.0
        values = np.where(phases < share, values * arc, 0)
    if draw.chance(0.03):
        values = np.minimum(values, np.quantile(values, draw.uniform(0.5, 0.95)))
    if draw.chance(0.04):
        grain = np.abs(np.diff(values)).mean() * draw.size(0.3, 8) + 1e-12
        values = np.round(values / grain) * grain
    if is_positive and draw.chance(0.025):
        values = np.cumsum(values) + values.sum() * draw.size(0.01, 30)
    return values
