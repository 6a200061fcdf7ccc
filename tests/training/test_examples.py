"""The simulator, and the examples made from it. Fitting needs PyTorch, which CI lacks."""

import numpy as np
import pytest

from chaintree.learn.features.durations import parse_duration
from chaintree.learn.series.time.grid import grid_for
from training.examples import KINDS
from training.simulation.draws import Draws, Times
from training.simulation.series import simulate


def simulated(kind, seed):
    grid = grid_for(parse_duration(kind.step), kind.seasons)[0]
    count = min(int(grid.history), 3000) + kind.reach
    times = Times(count, float(grid.seconds), int(grid.short), int(grid.long), 13 * seed)
    return simulate(Draws(np.random.PCG64(seed)), times)


def test_the_kinds_shares_add_up():
    assert sum(kind.share for kind in KINDS) == pytest.approx(1)


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: f"{kind.step} {kind.seasons}")
def test_a_seed_decides_a_series_that_has_no_row_while_closed(kind):
    for seed in range(20):
        series = simulated(kind, seed)
        assert not np.isinf(series.values).any() and np.isnan(series.values[~series.is_open]).all()
        assert all(0 <= tick < len(series.values) for tick in series.notable)
        assert np.array_equal(series.values, simulated(kind, seed).values, equal_nan=True)


def test_it_makes_counts_totals_gaps_and_items_that_end():
    kind = next(kind for kind in KINDS if kind.step == "P1D")
    found = [simulated(kind, seed).values for seed in range(600)]
    traits = {
        "counts": lambda y: (y % 1 == 0).all(),
        "totals": lambda y: (np.diff(y) >= 0).all(),
        "gaps": lambda y: np.isnan(y).any(),
        "negative": lambda y: (y < 0).any(),
        "ended": lambda y: y[:50].any() and not y[-100:].any(),
    }
    for name, has in traits.items():
        assert 0.005 < np.mean([has(y) for y in found]) < 0.3, name
