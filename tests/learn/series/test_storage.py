"""What a forecaster can save it can load, and what it could not have saved it refuses."""

import numpy as np
import pytest

from chaintree import DamagedModel
from chaintree.learn.model import Model
from chaintree.learn.numerics.records import dtype_of
from chaintree.learn.series.history.series import Series
from tests.support.series import chain, shops
from tests.support.wild_rows import try_seed


@pytest.mark.parametrize("seed", range(16))
def test_whatever_the_rows_what_is_saved_can_be_loaded(seed):
    try_seed(seed)


@pytest.fixture(scope="module")
def saved():
    (X, y), model = shops(3, 40), chain()
    model.learn_many(X, y.ravel())
    snapshot, series = model._model.snapshot_apart()
    return snapshot, list(series)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("lengths.span", 16),
        ("lengths.recent", 1000),
        ("lengths.room", -1),
        ("aside_count", 1),
        ("head", 1000),
        ("begun", 2**40),
        ("clock.tick", 2**62),
        ("outliers.held", 4),
        ("unit", np.inf),
    ],
)
def test_a_series_that_a_kernel_could_not_trust_is_refused(saved, path, value):
    snapshot, series = saved
    state = bytearray(series[1])
    field = np.frombuffer(state, dtype_of(Series), 1)
    for name in path.split("."):
        field = field[name]
    field[0] = value
    for load in (Model.restore, Model.check):
        with pytest.raises(DamagedModel, match="series"):
            load(snapshot, [series[0], bytes(state), series[2]])


def test_series_that_are_missing_or_cut_short_are_refused(saved):
    snapshot, series = saved
    for given in (series[:2], [*series, series[0]], [*series[:2], series[2][:-1]], [b""] * 3):
        with pytest.raises(DamagedModel, match="series"):
            Model.restore(snapshot, given)
