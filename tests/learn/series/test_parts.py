"""The forecaster's own components, each against a plain version or a known answer."""

import numpy as np
import pytest

from chaintree.learn.numerics.records import table
from chaintree.learn.series.experts import correction
from chaintree.learn.series.history import holt_winters
from chaintree.learn.series.intervals import conformal


@pytest.mark.parametrize("which", range(holt_winters.FILTERS))
def test_a_filter_is_the_textbooks_once_it_has_settled(which):
    """With a season of 4, in the error-correction form, and a trend damped after it is applied."""
    alpha, beta, gamma, _ = holt_winters.RATES[which]
    y = 10 + np.random.default_rng(0).normal(size=60).cumsum()
    bank, long = table(holt_winters.Bank)[0], np.zeros(holt_winters.LONG_SEASONS, np.float32)
    kept = np.zeros((4, len(bank.short)), np.float32)
    level, trend, season = y[0], 0.0, np.zeros(4)
    for t in range(1, 60):
        bank.short[:] = kept[t % 4]
        error = holt_winters.update(bank, long, which, y[t] - y[t - 1], 1, (1000, 1000, 0))
        kept[t % 4] = bank.short
        expected = y[t] - level - trend - season[t % 4]
        level, trend = level + trend + alpha * expected, 0.95 * trend + alpha * beta * expected
        season[t % 4] += gamma * (1 - alpha) * expected
        assert error == pytest.approx(expected, abs=1e-4)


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


def test_a_correction_finds_the_weights_of_independent_terms():
    rng, state = np.random.default_rng(0), table(correction.Correction)[0]
    weights = rng.normal(0, 0.1, correction.TERMS)
    for x in rng.normal(size=(1500, correction.TERMS)):
        correction.update(state, x, weights @ x + rng.normal(0, 0.1), 1.0)
    assert state.weights == pytest.approx(weights, abs=0.02)
