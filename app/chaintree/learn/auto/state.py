"""The state of `auto`: its components, and what it knows of the present row."""

from typing import Annotated, NamedTuple

from chaintree.learn.auto import advice as at
from chaintree.learn.auto import extras, sleep
from chaintree.learn.auto.inputs import Source
from chaintree.learn.experts import hot_deck, least_squares, neighbours, network, nlms, rare_events
from chaintree.learn.experts.forest.state import Forest
from chaintree.learn.experts.linear import model as linear
from chaintree.learn.experts.residuals import autoregression, clock
from chaintree.learn.mixing import adapt_ml_prod, calibration, ml_poly
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table
from chaintree.learn.paper.cells import Tree
from chaintree.learn.scaling import drift

# Two filters follow the linear model's errors. Each removes this share of a row's.
FILTER_RATES = (0.5, 0.08)
# The autoregression also sees where each expert stands from the base, in this row and in the last,
# and what the filters say.
MORE_TERMS = 2 * at.BASE + len(FILTER_RATES)
# Mixtures of one type are compiled once.
MLPoly = ml_poly.fixed(max(at.BASE, at.CENTRE - at.BASE))
Gain = least_squares.fixed(1)


class Core(Record):
    """The components that have a fixed size. A table of one holds it, hence `core[0]`."""

    base_mixture: Annotated[ml_poly.State, MLPoly]
    centre_mixture: Annotated[ml_poly.State, MLPoly]
    loss_mixture: Annotated[ml_poly.State, MLPoly]
    final_mixer: adapt_ml_prod.Mixer
    final_experts: Annotated[Table[adapt_ml_prod.Expert], adapt_ml_prod.Expert, 2]
    residuals: Annotated[autoregression.State, autoregression.fixed(MORE_TERMS)]
    clock: clock.State
    drift: drift.State
    calibration: calibration.State
    neighbours: neighbours.State
    events: rare_events.State
    corrector_gain: Annotated[least_squares.State, Gain]  # how much of the corrector's move is made
    imputation: Annotated[least_squares.State, Gain]  # and how much of the move that imputing makes
    sleep: sleep.State
    is_table: I8  # 1 while recent rows say little of the next
    autoregression_every: I8  # the rows from one of its steps to the next
    first_moves: I8  # labels that have differed from a constant start
    misses_flat_label: I8  # whether the base has been wrong in the present flat stretch
    last_advice: Annotated[Floats, "<f8", at.BASE]
    regrets: Annotated[Floats, "<f8", at.SIZE]  # to each expert, in the loss itself
    earlier_prunings: F8  # the regret to the prunings of `adaptive` experts that were replaced


class Context(Record):
    """What the prediction of a row leaves for its update. The kernels call it `row`."""

    ahead: F8  # as it was asked; 0 once the model has changed, or is about to
    hour: F8  # of the week
    instant: F8
    distance: F8  # in rows, from the last one learned
    band: I8  # of that distance
    line_score: F8  # the linear model's own prediction
    line: F8  # that as a prediction of the label, within its bounds
    places: Annotated[Ints, "<u2", neighbours.MOST_CANDIDATES]  # of the candidate neighbours
    nearest: F8  # the distance of the nearest
    donors: Annotated[Ints, "<u2", hot_deck.DONORS + 1]
    imputed: Annotated[Floats, "<f8", at.BASE]  # the experts' advice with the gaps filled in
    gap_effect: F8  # how far that moves their mixture; 0 with no gap
    filters: Annotated[Floats, "<f8", len(FILTER_RATES)]
    correction: F8  # what the corrector says
    noise: F8  # the expected absolute error
    noise_factor: F8  # the logarithm of how much larger that is here than elsewhere
    widening: F8  # `noise` over what it would be for the next row, with no gap
    event: I8  # the rule that covers the row
    prediction: F8  # on the scaler's scale, as are `noise` and `spread`
    spread: F8  # like `noise`, for the interval: with all the variance that gaps add
    gain_term: Annotated[Floats, "<f8", 1]
    advice: Annotated[Floats, "<f8", at.SIZE]
    served: Annotated[Floats, "<f8", at.SIZE]  # as it went out; differs only for a late label
    was_next: I8  # whether it was served as the next row
    final_weights: Annotated[Floats, "<f8", 2]
    terms: Annotated[Floats, "<f8", autoregression.OWN_TERMS + MORE_TERMS]
    small_terms: Annotated[Floats, "<f8", autoregression.OWN_TERMS]
    platt_terms: Annotated[Floats, "<f8", calibration.TERMS]


class State(NamedTuple):
    core: Table[Core]
    line: linear.State
    filters: tuple[nlms.State, ...]
    forest: Forest
    extras: extras.States
    corrector: network.State
    adaptive: Tree
    # The rest is not stored.
    sources: Table[Source]
    kinds: Ints  # of each input, for `rare_events`
    clock_column: int  # -1 where there is no datetime
    context: Table[Context]
    x: Floats  # see `inputs.py`
    filled: Floats  # the same, with its gaps filled in
    asked: Ints  # the bits of the row that the context is of
