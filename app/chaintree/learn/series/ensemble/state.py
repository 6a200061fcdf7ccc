"""The state that all of a model's series share.

A *group* is a bucket of distances, with or without the covariates. Each has a mixture and intervals
of its own.
"""

from typing import Annotated, NamedTuple

from chaintree.learn.experts import least_squares
from chaintree.learn.losses import Loss
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table
from chaintree.learn.rounds import Forecast
from chaintree.learn.series.experts.events import Event
from chaintree.learn.series.experts.table import EXPERTS, States
from chaintree.learn.series.experts.versions import VERSIONS
from chaintree.learn.series.history.errors import RECENT_STEPS, Recent, Totals
from chaintree.learn.series.intervals import spread
from chaintree.learn.series.intervals.conformal import Scores
from chaintree.learn.series.intervals.shape import KNOTS
from chaintree.learn.series.prior.network import Prior
from chaintree.learn.series.terms.covariates import Source
from chaintree.learn.series.terms.example import Example
from chaintree.learn.series.time.grid import Grid

# The workspace's examples: from the latest step, from further back, and without some covariates.
NEAR, FAR, TRIAL = range(3)


class Group(Record):
    rows: I8
    is_changed: I8  # since its quantiles were last worked out
    worth: F8  # of its examples, in independent rows
    lead: F8  # of the mixture over the prior: the logarithm of their likelihoods' ratio
    spread: Annotated[least_squares.State, least_squares.fixed(spread.TERMS)]
    scores: Scores


class Weights(Record):
    """What a forecast needs of one group, but its experts' shares."""

    trust: F8  # in the mixture, from 0 to 1. The rest goes to the prior.
    spread: Annotated[Floats, "<f8", spread.TERMS]
    # Quantiles of the scores: the ends of the 90 % interval, and the one that the loss asks for.
    low: F8
    high: F8
    wanted: F8


class Timeline(Record):
    frontiers: Annotated[Ints, "<i8", VERSIONS]  # the latest tick that each version has learned
    copies: I8  # made so far
    steps: I8  # by which the frontier has moved


class Head(Record):
    grid: Grid
    loss: Loss
    bound: F8  # infinite if there is none
    seed: I8
    rows: I8
    timeline: Timeline
    step_rows: I8  # at the frontier, so far
    crowd: F8  # the usual number of rows in a step
    rows_behind: I8  # that have come for earlier steps since the groves were refitted
    examples: I8
    cost_of_all: F8  # the mean square of what forecasts move by without any covariate
    cost_trials: I8
    lag_importance: F8
    recent: Annotated[Table[Recent], Recent, RECENT_STEPS]


class Shared(NamedTuple):
    head: Table[Head]
    groups: Table[Group]
    weights: Table[Weights]  # [version, group]
    mixtures: Table[ml_poly.State]  # [group]
    shares: Floats  # [version, group, expert]
    experts: States
    events: Table[Event]  # [version, slot]
    by_steps: Table[Totals]  # [steps - 1]
    sources: Table[Source]
    spreads: Floats  # [numeric covariate]
    key_columns: Ints  # of the series' features, as the groves get them


class Prediction(Record):
    """What the ensemble made of an example, as distances from its base in its unit."""

    group: I8
    width: I8  # the terms used
    advice: Annotated[Floats, "<f8", len(EXPERTS)]  # NaN from one that sleeps
    mixed: F8
    point: F8  # between that and the prior
    spread: F8
    spread_terms: Annotated[Floats, "<f8", spread.TERMS]
    knots: Annotated[Floats, "<f8", KNOTS]


class Workspace(NamedTuple):
    """Room for one row's forecasts, as kernels cannot allocate."""

    prior: Prior
    encoded: Ints  # the slot and the origin that the prior holds
    examples: Table[Example]
    predictions: Table[Prediction]  # [example, kind]
    forecasts: Table[Forecast]  # of a late label's row, and of a far example
    inputs: Floats  # [example, input] to the groves
    spare: Floats
