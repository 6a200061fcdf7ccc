"""The state that all of a model's series share.

A *group* is a bucket of distances, with or without the covariates, in a series' first cycle or
after. Each has regressions, mixtures and intervals of its own. The groves are common to all.
"""

from typing import Annotated, NamedTuple

from chaintree.learn.experts import grove, least_squares
from chaintree.learn.losses import Loss
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table
from chaintree.learn.rounds import Forecast
from chaintree.learn.series.ensemble.versions import Copies, Timeline, Weights
from chaintree.learn.series.experts.events import SLOTS, Event
from chaintree.learn.series.history.errors import RECENT_STEPS, Recent, Totals
from chaintree.learn.series.history.states import CHANNELS
from chaintree.learn.series.intervals.conformal import Scores
from chaintree.learn.series.terms.covariates import Source
from chaintree.learn.series.terms.example import EXPERTS, SPREAD_TERMS, Example, Prediction
from chaintree.learn.series.time.grid import Grid

INFORMED, BLIND = range(2)
GROUPS_IN_A_BUCKET = 4
# The workspace's examples: from the latest step, from further back, and without some covariates.
NEAR, FAR, TRIAL = range(3)

SpreadLine = least_squares.fixed(SPREAD_TERMS)
Mixture, FinalMixture = ml_poly.fixed(len(EXPERTS)), ml_poly.fixed(2)


class Group(Record):
    rows: I8
    is_changed: I8  # since its weights were last copied
    noise: Annotated[Floats, "<f8", CHANNELS]  # the variance of each line's errors
    usual_error: F8  # the mean of its errors over their `reference_error`
    mixture: Annotated[ml_poly.State, Mixture]
    final: Annotated[ml_poly.State, FinalMixture]
    spread: Annotated[least_squares.State, SpreadLine]
    spread_noise: F8
    scores: Scores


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
    table_mixture: Annotated[ml_poly.State, FinalMixture]
    events: Annotated[Table[Event], Event, SLOTS]
    recent: Annotated[Table[Recent], Recent, RECENT_STEPS]


class Shared(NamedTuple):
    head: Table[Head]
    groups: Table[Group]
    weights: Table[Weights]  # [version, group]
    covariances: Floats  # [group, channel, term, term]
    by_steps: Table[Totals]  # [steps - 1]
    sources: Table[Source]
    spreads: Floats  # [numeric covariate]
    key_columns: Ints  # of the series' features, as the groves get them
    residual_grove: grove.State
    residual_copies: Copies
    covariate_grove: grove.State
    covariate_copies: Copies


class Workspace(NamedTuple):
    """Room for what a row's kernels pass to each other, as they cannot allocate."""

    examples: Table[Example]
    predictions: Table[Prediction]  # [2 * example + kind]
    forecasts: Table[Forecast]  # of a late label's row, and of a far example
    inputs: Floats  # [judgement, input] to the residual grove. The covariates' grove has the last.
    gain: Floats
    spare: Floats


@kernel
def group_of(example: Example, kind: int) -> int:
    return GROUPS_IN_A_BUCKET * example.bucket + 2 * example.is_first_cycle + kind
