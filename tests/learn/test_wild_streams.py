"""What can be saved can be loaded, under every learner and loss."""

import numpy as np
import pytest

from chaintree import Regressor
from tests.support.wild import SPECS, check_stream


@pytest.mark.parametrize("seed", range(2 * len(SPECS)))
def test_no_stream_makes_a_model_that_cannot_be_loaded(seed):
    check_stream(seed)


@pytest.mark.parametrize("learner", ["auto", "adaptive", "chaining"])
@pytest.mark.parametrize(("rows", "weight"), [(1, 1e160), (1, 5000.0), (20, 1e300), (1, 1e-300)])
def test_absurd_first_weights_do_not_stop_the_learning(learner, rows, weight):
    rng = np.random.default_rng(0)
    x = rng.random(1500)
    y, weights = np.sin(8 * x) + rng.normal(0, 0.1, 1500), np.ones(1500)
    plain = Regressor(learner=learner).learn_many(x, y)
    weights[:rows] = weight
    said = Regressor(learner=learner).learn_many(x, y, weight=weights)
    assert (said - y)[500:].std() < 1.1 * (plain - y)[500:].std()
