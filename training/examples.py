"""Training examples: origins in simulated series, each with a few later steps and their values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chaintree.learn.features.durations import DAY, parse_duration
from chaintree.learn.numerics.compiling import entry
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.series.prior import network
from chaintree.learn.series.prior.network import ORIGIN_INPUTS, TARGET_INPUTS, Prior, squashed
from chaintree.learn.series.prior.origin import describe_origin
from chaintree.learn.series.prior.past import past_of
from chaintree.learn.series.prior.target import describe_target
from chaintree.learn.series.time.grid import grid_for
from training.simulation.draws import Draws, Times
from training.simulation.series import Series, simulate

TARGETS = 4  # for each origin
LARGEST_LABEL = 300.0
# Of the origins, this share comes soon after an event. Of the targets, this share is on the
# anniversary of one. Both are chosen by the past alone, so neither gives the future away.
AFTER_EVENTS, ON_ANNIVERSARIES = 0.15, 0.12


class Kind(NamedTuple):
    step: str
    share: float  # of the origins
    reach: int  # the farthest distance
    origins: int  # in each series
    seasons: Sequence[int] | None = None


KINDS = (
    Kind("P1Y", 0.07, 10, 5),
    Kind("P3M", 0.08, 12, 6),
    Kind("P1M", 0.16, 26, 9),
    Kind("P2W", 0.01, 30, 10),
    Kind("P1W", 0.13, 60, 12),
    Kind("P2D", 0.005, 60, 10),
    Kind("P1D", 0.21, 400, 20),
    Kind("P1D", 0.005, 100, 12, [7]),
    Kind("P1D", 0.005, 400, 24, [365]),
    Kind("P1D", 0.005, 100, 12, []),
    Kind("PT12H", 0.004, 100, 12),
    Kind("PT6H", 0.006, 120, 12),
    Kind("PT3H", 0.006, 200, 16),
    Kind("PT1H", 0.19, 800, 20),
    Kind("PT1H", 0.004, 200, 20, [24]),
    Kind("PT30M", 0.05, 800, 32),
    Kind("PT15M", 0.022, 800, 48),
    Kind("PT5M", 0.016, 900, 96),
    Kind("PT1M", 0.008, 3000, 256),
    Kind("PT10S", 0.006, 900, 192),
    Kind("PT1S", 0.008, 900, 96),
)


class Examples(NamedTuple):
    origins: Floats  # [origin, input]
    targets: Floats  # [origin, target, input]
    labels: Floats  # [origin, target], in each target's unit; NaN for none


def examples(count: int, seed: Sequence[int]) -> Examples:
    """About so many origins, with their inputs as the network takes them, in half precision."""
    draw, prior = Draws(np.random.PCG64(seed)), network.create(network.blank_weights())
    parts: list[Examples] = []
    for kind in KINDS:
        grid = grid_for(parse_duration(kind.step), kind.seasons)[0]
        kept, horizon = int(grid.history), int(grid.horizon)
        timing = (float(grid.seconds), int(grid.short), int(grid.long))
        for _ in range(round(count * kind.share / kind.origins)):
            times = Times(
                int(kept * draw.uniform(0.6, 1.4)) + kind.reach, *timing, draw.place(9000)
            )
            series = simulate(draw, times)
            origins, ticks = _origins(draw, series, kind, kept, times.short)
            aheads = _distances(draw, series, times, origins, kind.reach, horizon)
            found = Examples(
                np.zeros((len(origins), ORIGIN_INPUTS), np.float32),
                np.zeros((len(origins), TARGETS, TARGET_INPUTS), np.float32),
                np.zeros((len(origins), TARGETS), np.float32),
            )
            places = (origins, ticks, times.days[origins], aheads)
            _describe(prior, series.values, np.cumsum(series.is_open), *places, *timing, found)
            parts.append(Examples._make(part.astype(np.float16) for part in found))
    return Examples._make(map(np.concatenate, zip(*parts, strict=True)))


def _origins(draw: Draws, series: Series, kind: Kind, kept: int, short: int) -> tuple[Ints, Ints]:
    """Ticks that have values, and how many ticks of history each is given. Half are young."""
    known = np.flatnonzero(~np.isnan(series.values[: -kind.reach]))
    if not len(known):
        return known, known
    count, last = kind.origins, known[-1]
    wanted = (last * np.sqrt(draw.random(count))).astype(int)
    if series.notable:
        delays = np.exp(draw.random(count) * np.log(max(6 * short, 30))).astype(int) - 1
        after = draw.choice(series.notable, count) + delays
        wanted = np.where((draw.random(count) < AFTER_EVENTS) & (after <= last), after, wanted)
    origins = known[np.searchsorted(known, wanted)]
    young = (1 + kept * draw.random(count) ** 2.2).astype(int)
    ticks = np.minimum(np.where(draw.random(count) < 0.5, young, kept), kept)
    return origins, np.minimum(ticks, origins + 1 - known[0])


def _distances(
    draw: Draws, series: Series, times: Times, origins: Ints, reach: int, horizon: int
) -> Ints:
    """Near ones most often."""
    chances = draw.random((len(origins), TARGETS))
    usual = min(horizon, reach)
    spans = (chances[:, 0] ** 2 * 4, (usual + 1) ** chances[:, 1] - 1, usual * chances[:, 2])
    aheads = 1 + np.column_stack([*spans, reach * chances[:, 3] ** (1 + (reach > 50))]).astype(int)
    if series.notable and 4 <= times.year < 400:
        years = np.arange(1, 4) * (364 if times.seconds == DAY and draw.chance(0.4) else times.year)
        for row in np.flatnonzero(draw.random(len(origins)) < TARGETS * ON_ANNIVERSARIES):
            past = np.array([tick for tick in series.notable if tick <= origins[row]])
            coming = (past[:, None] + years).round().astype(int).ravel() - origins[row]
            coming = np.sort(coming[(coming > 0) & (coming <= reach)])
            if len(coming):
                aheads[row, 3] = coming[int(draw.random() ** 3 * len(coming))]
    return np.asarray(np.minimum(aheads, reach), np.int64)


@entry
def _describe(
    prior: Prior,
    values: Floats,
    opened: Ints,
    origins: Ints,
    ticks: Ints,
    days: Ints,
    aheads: Ints,
    seconds: float,
    short: int,
    long: int,
    found: Examples,
) -> None:
    origin, target = prior.origin[0], prior.target[0]
    for row in range(len(origins)):
        tick = origins[row]
        past = past_of(values, tick, ticks[row], 1.0, days[row], seconds, short, long)
        describe_origin(past, origin, prior.origin_inputs[0])
        for place in range(ORIGIN_INPUTS):
            found.origins[row, place] = squashed(prior.origin_numbers[place])
        for number in range(TARGETS):
            ahead = aheads[row, number]
            steps = max(opened[tick + ahead] - opened[tick], 1)
            describe_target(past, origin, ahead, steps, target, prior.target_inputs[0])
            for place in range(TARGET_INPUTS):
                found.targets[row, number, place] = squashed(prior.target_numbers[place])
            label = (values[tick + ahead] - target.centre) / target.unit
            is_fit = origin.unit > 0 and label == label
            bounded = min(max(label, -LARGEST_LABEL), LARGEST_LABEL)
            found.labels[row, number] = bounded if is_fit else np.nan
