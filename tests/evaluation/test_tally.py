import numpy as np
import pytest

from chaintree.evaluation import scores
from chaintree.evaluation.tally import Tally


@pytest.mark.parametrize("unit", [1e-300, 1, 1e290])
def test_a_stream_of_any_size_gets_the_pure_functions_scores(unit):
    rng, tally = np.random.default_rng(0), Tally(3, 2)
    groups, y = rng.integers(3, size=400), rng.normal(size=400) * np.geomspace(1, 1e6, 400)
    said = y + rng.normal(0.5, 1, (2, 400)) * y
    for part in np.split(np.arange(400), 8):
        tally.add(groups[part], unit * y[part], unit * said[:, part])
    for group, chosen in ((None, groups >= 0), (1, groups == 1)):
        found, pair = tally.errors(1, group), (y[chosen], said[1, chosen])
        expected = [scores.rmse(*pair), scores.mae(*pair), scores.bias(*pair), scores.wape(*pair)]
        assert found.n == chosen.sum()
        assert [*(value / unit for value in found[1:4]), found.wape] == pytest.approx(expected)


def test_what_has_nothing_to_divide_by_is_none():
    tally = Tally(2, 1)
    tally.add(np.array([0]), np.array([0.0]), np.array([[2.0]]))
    assert tally.errors(0, 0) == (1, 2, 2, 2, None)
    assert (tally.errors(0, 1), tally.coverage()) == ((0, None, None, None, None), None)


def test_coverage_counts_only_the_rows_that_had_an_interval():
    tally, (y, low, high) = Tally(1, 1), np.array([[1, 5, 1], [0, 0, np.nan], [2, 2, np.nan]])
    tally.add_intervals(np.zeros(3, int), y, low, high)
    assert tally.coverage() == 0.5
