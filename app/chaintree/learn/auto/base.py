"""The first step of the pipeline: the experts predict from the features, and are mixed."""

import math

from chaintree.learn.auto import advice as at
from chaintree.learn.auto import extras, inputs, sleep
from chaintree.learn.auto.experts import (
    BASE_GROVES,
    DEEP_GROVES,
    LABELS,
    LINE_SHARES,
    REFITTED_GROVE,
)
from chaintree.learn.auto.state import Core, State
from chaintree.learn.experts import hot_deck, neighbours
from chaintree.learn.experts.forest.state import Forest
from chaintree.learn.experts.forest.walking import leaf_mates, prediction_of, walk, window_of
from chaintree.learn.experts.linear import model as linear
from chaintree.learn.experts.neighbours import ROWS_FROM_A_LEAF
from chaintree.learn.losses import clip, link
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.scaling.labels import Labels
from chaintree.learn.scaling.target import bounded

# A gap is worth imputing in an input with this share of the importance.
STRONG = 0.02


@kernel
def predict(state: State, labels: Labels) -> float:
    """Fill in the advice up to BASE. Return the variance that gaps in the features add."""
    core, row, variance = state.core[0], state.context[0], 0.0
    gap = _strongest_gap(state.forest, state.sources, state.x)
    if gap >= 0:
        variance = _impute(state, labels, gap)
    ask_experts(state, labels, state.x)  # last, as the components must be left at the real row
    row.gap_effect = 0.0
    if gap >= 0:
        share = imputed_share(core)
        as_unknown = ml_poly.predict(core.base_mixture, row.advice[: at.BASE])
        row.gap_effect = ml_poly.predict(core.base_mixture, row.imputed[:]) - as_unknown
        for expert in range(at.BASE):
            row.advice[expert] += share * (row.imputed[expert] - row.advice[expert])
    row.advice[at.BASE] = ml_poly.predict(core.base_mixture, row.advice[: at.BASE])
    return variance


@kernel
def ask_experts(state: State, labels: Labels, x: Floats) -> None:
    core, row, forest = state.core[0], state.context[0], state.forest
    advice, row.line_score = row.advice, linear.predict(state.line, x)
    row.line = bounded(labels.scaler, link(labels.loss, clip(row.line_score, -1e30, 1e30)))
    advice[at.LINE] = row.line

    inputs.fill_offsets(state.line.factors, x)
    _walk_awake(core.sleep, forest, x)
    for grove in range(BASE_GROVES):
        advice[at.FIRST_GROVE + grove] = (
            prediction_of(forest, grove) + LINE_SHARES[grove] * row.line
        )

    is_asked = core.is_table and sleep.is_awake(core.sleep, at.NEIGHBOURS)
    count = leaf_mates(forest, 0, DEEP_GROVES, ROWS_FROM_A_LEAF * is_asked, row.places[:])
    advice[at.NEIGHBOURS], row.nearest = neighbours.predict(
        core.neighbours,
        window_of(forest, LABELS),
        x,
        row.places[:count],
        advice[at.FIRST_GROVE + REFITTED_GROVE],
    )

    extras.predict(state.extras, core.sleep, x, advice)
    for extra in range(at.FIRST_EXTRA, at.BASE):
        advice[extra] = bounded(labels.scaler, advice[extra])
    sleep.stand_in(core.sleep, core.base_mixture, advice)


@kernel
def _walk_awake(sleepers: sleep.State, forest: Forest, x: Floats) -> None:
    """Groves that lie side by side are walked together, which is faster."""
    first = 0
    for end in range(BASE_GROVES + 1):
        if end == BASE_GROVES or not sleep.is_awake(sleepers, at.FIRST_GROVE + end):
            if first < end:
                walk(forest, first, end, x)
            first = end + 1


@kernel
def imputed_share(core: Core) -> float:
    """It is learned, as a gap may mean something of its own, which trees can know."""
    return clip(core.imputation.weights[0], 0.0, 1.0)


@kernel
def _strongest_gap(forest: Forest, sources: Table[inputs.Source], x: Floats) -> int:
    """The most important input that is unknown here but seldom elsewhere, or -1."""
    usage, whole, strongest, most = forest.usage[REFITTED_GROVE], 0.0, -1, 0.0
    for input in range(inputs.FIRST_FEATURE, len(x)):
        whole += usage[input].importance
    for input in range(inputs.FIRST_FEATURE, len(x)):
        if math.isnan(x[input]) and usage[input].importance > max(most, STRONG * whole):
            is_offset = sources[input - inputs.FIRST_FEATURE].form == inputs.AS_OFFSET
            if hot_deck.is_usually_known(window_of(forest, LABELS), input - is_offset):
                strongest, most = input, usage[input].importance
    return strongest


@kernel
def _impute(state: State, labels: Labels, gap: int) -> float:
    """Leave each expert's mean over the donors in `imputed`, and return the base's variance."""
    row, window = state.context[0], window_of(state.forest, LABELS)
    hot_deck.choose_donors(window, gap, row.donors)
    row.donors[hot_deck.DONORS], persistence = hot_deck.last_known(window, gap, row.distance)
    total, squares, mean = 0.0, 0.0, 0.0
    for donor in range(hot_deck.DONORS + 1):
        is_latest = donor == hot_deck.DONORS
        hot_deck.fill(window, row.donors[donor], state.x, state.filled)
        ask_experts(state, labels, state.filled)
        share = persistence if is_latest else (1.0 - persistence) / hot_deck.DONORS
        for expert in range(at.BASE):
            row.imputed[expert] = (row.imputed[expert] if donor else 0.0) + share * row.advice[
                expert
            ]
        mixed = ml_poly.predict(state.core[0].base_mixture, row.advice[: at.BASE])
        mean += share * mixed
        if not is_latest:
            total, squares = total + mixed, squares + mixed * mixed
    about_mean = (squares - 2.0 * mean * total) / hot_deck.DONORS + mean * mean
    return max(about_mean, 0.0) / hot_deck.VARIANCE_SEEN
