import tracemalloc
from contextlib import ExitStack

import numpy as np

from chaintree.evaluation.actuals import ABSENT, Actuals
from chaintree.learn.observation import Entry


def test_the_last_row_of_a_step_counts_and_only_what_is_known_is_kept():
    cells = [(0, "a", 1.0), (2, "b", 2.0), (2, "a", 3.0), (2, "a", 4.0), (3, "a", np.nan)]
    rows = [Entry({"t": t, "s": s, "price": t / 2, "guests": y}, y, 0) for t, s, y in cells]
    with ExitStack() as cleanup:
        actuals, a = Actuals(rows, "t", int, ["s"], ["price"], cleanup), np.array([0])
        np.testing.assert_equal(actuals.values(a, np.arange(-1, 4)), [np.nan, 1, np.nan, 4, np.nan])
        assert actuals.ticks.tolist() == [0, 2]
        absent, blank = actuals.places(a, np.array([1, 3]))
        assert absent == ABSENT
        assert actuals.covariates([blank]) == [{"t": 3, "s": "a", "price": 1.5}]


def test_memory_does_not_grow_with_the_steps():
    def peak(steps):
        rows = (Entry({"t": t, "s": s, "price": 1.5}, 1.0, 0) for t in range(steps) for s in "ab")
        with ExitStack() as cleanup:
            tracemalloc.start()
            cleanup.callback(tracemalloc.stop)
            Actuals(rows, "t", int, ["s"], ["price"], cleanup)
            return tracemalloc.get_traced_memory()[1]

    assert peak(5000) < peak(50) + 10_000
