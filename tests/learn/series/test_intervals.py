"""The parts of a forecast's intervals, each against a plain version or a known answer."""

import numpy as np
import pytest

from chaintree.learn.experts import least_squares
from chaintree.learn.numerics.records import table
from chaintree.learn.series.intervals import conformal, shape, spread


def test_the_scores_quantiles_are_those_of_the_sample():
    records, levels = table(conformal.Scores), [0.01, 0.1, 0.5, 0.9, 0.99]
    conformal.start(records)
    sample = np.random.default_rng(0).standard_t(3, 4000) + 0.5
    for score in sample:
        conformal.update(records[0], score, 1.0, 1e9, 0.0)
    found = [conformal.quantile(records[0], level) for level in levels]
    assert found == pytest.approx(np.quantile(sample, levels), rel=0.03, abs=0.02)
    assert conformal.quantiles(records["counts"], levels)[0] == pytest.approx(found)


def test_a_mirrored_share_of_the_scores_has_the_opposite_sign():
    records = table(conformal.Scores)
    conformal.start(records)
    for _ in range(4000):
        conformal.update(records[0], 2.0, 1.0, 1e9, 0.3)
    found = [conformal.quantile(records[0], level) for level in (0.01, 0.29, 0.31, 0.99)]
    assert found == pytest.approx([-2, -2, 2, 2], abs=0.15)


def test_old_scores_are_forgotten():
    records = table(conformal.Scores)
    conformal.start(records)
    for score in [10.0] * 300 + [1.0] * 300:
        conformal.update(records[0], score, 1.0, 20.0, 0.0)
    assert conformal.quantile(records[0], 0.99) == pytest.approx(1, abs=0.1)


def test_knots_map_errors_to_scores_and_back():
    rng = np.random.default_rng(0)
    knots, scores = rng.exponential(size=shape.KNOTS).cumsum() - 3, rng.laplace(0, 2, 50)
    errors = [shape.mapped(score, shape.SCORES, knots) for score in scores]
    assert shape.errors_at(knots[None], scores[None])[0] == pytest.approx(errors)
    assert [shape.mapped(error, knots, shape.SCORES) for error in errors] == pytest.approx(scores)


def test_labels_at_a_bound_get_scores_of_the_usual_law():
    rng = np.random.default_rng(0)
    scores = rng.laplace(size=4000)
    seen = [s if s > 0.5 else shape.censored(0.5, rng.random()) for s in scores]
    levels = [0.05, 0.3, 0.6, 0.9]
    assert np.quantile(seen, levels) == pytest.approx(np.quantile(scores, levels), abs=0.2)


def test_the_spread_finds_how_errors_grow_with_a_term():
    rng, line = np.random.default_rng(0), least_squares.create(spread.TERMS, spread.FIRST_VARIANCE)
    for _ in range(3000):
        x = np.r_[1, rng.normal(), np.zeros(spread.TERMS - 2)]
        error = rng.laplace() * np.exp(0.5 * x[1] - 0.7)
        spread.update(line, x, error / spread.predict(line.weights, x), 1.0)
    assert line.weights[:2] == pytest.approx([-0.7, 0.5], abs=0.1)
