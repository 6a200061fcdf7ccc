"""A series' own correction of the shared forecast: a Kalman filter with a diagonal covariance.

A full covariance would take more memory than it earns, for each of many series.
"""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.series.history.states import (
    CORRECTION_TERMS,
    OWN_COVARIATES,
    OWN_LAGS,
    Correction,
)

TERMS, LAG_TERMS, COVARIATE_TERMS = CORRECTION_TERMS, OWN_LAGS, OWN_COVARIATES
LAG_PRIOR, COVARIATE_PRIOR = 0.003, 0.05
# What a row adds to each variance, as a share of its prior.
DRIFT = 1e-4
NOISE_MEMORY = 200


@kernel
def predict(weights: Floats, x: Floats) -> float:
    total = 0.0
    for term in range(TERMS):
        total += double(weights[term]) * x[term]
    return total


@kernel
def update(state: Correction, x: Floats, target: float, weight: float) -> None:
    error = target - predict(state.weights, x)
    state.rows = min(state.rows + 1, NOISE_MEMORY)
    noise = double(state.noise) if state.rows > 1 else 1.0
    noise += (min(error * error, 25.0 * noise) - noise) / (state.rows + 1)
    state.noise = noise = max(noise, 1e-6)
    variance = max(noise, abs(error) * noise**0.5) / weight  # Huber's weight, from one deviation
    for term in range(TERMS):
        variance += _prior(term) * (1.0 - double(state.learned[term])) * x[term] * x[term]
    for term in range(TERMS):
        left = 1.0 - double(state.learned[term])
        gain = _prior(term) * left * x[term] / variance
        state.weights[term] = double(state.weights[term]) + gain * error
        state.learned[term] = max(1.0 - left * (1.0 - gain * x[term]) - DRIFT, 0.0)


@kernel
def _prior(term: int) -> float:
    return LAG_PRIOR if term < LAG_TERMS else COVARIATE_PRIOR
