"""A series' own correction of the expert before it: a filter (Kalman, 1960) with a diagonal
covariance.

A full covariance would take more memory than it earns, for each of many series. Its state lies in
the series' history, where each tick's notes keep the weights as they stood then.
"""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, double
from chaintree.learn.series.experts.case import BLIND, KINDS, Case, Label
from chaintree.learn.series.experts.pooled import bounded
from chaintree.learn.series.history.states import (
    CORRECTION_TERMS,
    OWN_COVARIATES,
    OWN_LAGS,
    Correction,
)
from chaintree.learn.series.terms.example import FIRST_NUMERIC, NUMBER_NAMES
from chaintree.learn.series.terms.table import columns

OWN_TERMS = columns(
    "last_level",
    "slow_level",
    "all_cycles_level",
    "short_lag",
    "long_profile_grown",
    "drift",
    "bias",
)
LAG_VARIANCE, COVARIATE_VARIANCE = 0.002, 0.05
# What a row adds to each variance, as a share of the first.
DRIFT = 1e-4
NOISE_MEMORY = 200


@kernel
def predict(state: object, case: Case, version: int, before: float) -> float:
    if case.group % KINDS == BLIND:
        return before
    notes = case.history.notes[case.example.origin % len(case.history.notes)]
    weights = notes.corrections[int(case.example.steps > 1)]
    _describe(case, before, case.spare)
    return bounded(before + _dot(weights, case.spare))


@kernel
def update(state: object, case: Case, before: float, label: Label) -> None:
    if case.group % KINDS != BLIND:
        own = case.history.series.corrections[int(case.example.steps > 1)]
        _describe(case, before, case.spare)
        correct(own, case.spare, bounded(label.target) - before, label.worth, label.tolerance)


@kernel
def correct(state: Correction, x: Floats, target: float, weight: float, tolerance: float) -> None:
    error = target - _dot(state.weights, x)
    state.rows = min(state.rows + 1, NOISE_MEMORY)
    noise = double(state.noise) if state.rows > 1 else 1.0
    noise += (min(error * error, 25.0 * noise) - noise) / (state.rows + 1)
    state.noise = noise = max(noise, 1e-6)
    variance = max(noise, abs(error) * math.sqrt(noise) / tolerance) / weight  # Huber's weight
    for term in range(CORRECTION_TERMS):
        variance += _first(term) * (1.0 - double(state.learned[term])) * x[term] * x[term]
    for term in range(CORRECTION_TERMS):
        left = 1.0 - double(state.learned[term])
        gain = _first(term) * left * x[term] / variance
        state.weights[term] = double(state.weights[term]) + gain * error
        state.learned[term] = max(1.0 - left * (1.0 - gain * x[term]) - DRIFT, 0.0)


@kernel
def _describe(case: Case, before: float, x: Floats) -> None:
    terms = case.example.terms
    for place in range(len(OWN_TERMS)):
        x[place] = terms[OWN_TERMS[place]]
    x[len(OWN_TERMS)] = before
    for number in range(OWN_COVARIATES):
        term = FIRST_NUMERIC + len(NUMBER_NAMES) * number
        x[OWN_LAGS + number] = terms[term] if term < case.width else 0.0


@kernel
def _dot(weights: Floats, x: Floats) -> float:
    total = 0.0
    for term in range(CORRECTION_TERMS):
        total += double(weights[term]) * x[term]
    return total


@kernel
def _first(term: int) -> float:
    return LAG_VARIANCE if term < OWN_LAGS else COVARIATE_VARIANCE
