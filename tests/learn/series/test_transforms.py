"""No row can harm a forecaster that has a zone, holidays, raw events or past-only covariates."""

import copy
import os
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest

from chaintree import Regressor
from tests.support.regressors import state_of

ROUNDS = int(os.environ.get("CHAINTREE_WILD_ROUNDS", "6"))
STEPS = {"PT30M": 1800, "PT5H": 18_000, "P1D": 86_400, "P1W": 604_800, "P0.5M": 1_300_000}
WILD_NUMBERS = [0.0, 5e-324, 1e-40, -3.0, 1e12, 1e160, sys.float_info.max, -sys.float_info.max]
WILD_TIMES = ["0001-01-01", "9999-12-31T23:59:59-23:59", "1970-01-01T00:00Z", "2031-12-25"]


def wild_stream(rng):
    def pick(options):
        return options[rng.integers(len(options))]

    def number():
        return pick(WILD_NUMBERS) if rng.random() < wildness else scale * rng.lognormal(0, 0.2)

    step, wildness, scale = pick(list(STEPS)), pick([0.02, 0.3]), pick([1e-200, 1.0, 1.0, 1e200])
    spec = {
        "time": "t",
        "series": pick([[], ["shop"]]),
        "max_series": 3,
        "max_nodes": 2000,
        "timezone": pick([None, "Australia/Lord_Howe", "Europe/London"]),
        "holidays": pick([[], ["GB-SCT"], ["AU", "TH"]]),
        "features": pick([{}, {"x": {"known_ahead": False}}]),
        "loss": pick(["squared", "pinball"]),
    }
    spec |= pick([{}, {"step": step, "aggregate": pick(["sum", "mean", "count"])}])
    X, time = [], datetime(2024, 4, 8) - timedelta(seconds=70 * STEPS[step])
    for _ in range(240):
        time += timedelta(seconds=STEPS[step] * int(rng.choice([0, 0, 1, 1, 1, 2, -2])))
        written = time.isoformat() + (pick(["Z", "+01:00"]) if rng.random() < wildness else "")
        X.append(
            {
                "t": pick(WILD_TIMES) if rng.random() < wildness / 3 else written,
                "shop": pick(["a", "a", "b", "b", "b", None, "é" * (rng.random() < wildness)]),
                "x": pick([None, "n/a"]) if rng.random() < wildness else number(),
            }
        )
    y = [np.nan if rng.random() < wildness / 3 else number() for _ in X]
    return spec, X, y, rng.uniform(0.1, 3, len(X))


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_wild_rows_leave_a_model_that_loads_and_goes_on_with_the_same_bits(seed):
    spec, X, y, weights = wild_stream(np.random.default_rng(seed))
    whole, parts = Regressor(**spec), Regressor(**spec)
    said, found = whole.learn_many(X, y, weight=weights).tolist(), []
    for start in range(0, len(X), 61):
        rows = slice(start, start + 61)
        found += parts.learn_many(X[rows], y[rows], weight=weights[rows]).tolist()
        parts = copy.deepcopy(parts)
    assert np.isfinite(said).all()
    assert found == said
    assert state_of(parts) == state_of(whole)
    future = whole.forecast(3, start="2024-12-24", coverage=0.8)
    assert np.isfinite([row["prediction"] for row in future]).all()
