"""Boosted trees (Friedman, 2001) on the calendar, the series' features and the covariates.

They learn a value's distance from its series' mean. Besides its advice, this expert fills in the
terms of `EFFECT_NAMES`, so it is listed before the regression.
"""

import math

from chaintree.learn.experts.forest.state import Settings
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import double
from chaintree.learn.series.experts import versioned_grove
from chaintree.learn.series.experts.case import Case, Label, Shape
from chaintree.learn.series.experts.versioned_grove import State
from chaintree.learn.series.history.series import state_at, value_at
from chaintree.learn.series.history.states import FAST, LAST, SLOW
from chaintree.learn.series.terms.example import LAG_TERMS, scaled
from chaintree.learn.series.terms.table import COVARIATE_LIMIT, softened

SETTINGS = Settings(
    "covariates", trees=16, depth=7, min_rows=12, prior=0.2, sample=256, sample_share=0.25
)
SHARE_OF_NODES = 0.4
LARGEST_EFFECT = 5.0

make_room, nodes = versioned_grove.make_room, versioned_grove.nodes
save, restore = versioned_grove.save, versioned_grove.restore
needs_room, publish = versioned_grove.needs_room, versioned_grove.publish


def create(shape: Shape) -> State:
    return versioned_grove.create(SETTINGS, shape.categories, shape.spec, SHARE_OF_NODES)


def widen(state: State, shape: Shape) -> State:
    return versioned_grove.widen(state, shape.categories)


@kernel
def predict(state: State, case: Case, version: int, before: float) -> float:
    if case.width == LAG_TERMS:
        return math.nan
    history, example, like = case.history, case.example, case.example.cycle_ago
    then = state_at(history, example.origin)
    example.effect = effect = versioned_grove.predict(state, version, case.inputs) * then.magnitude
    noted = double(history.notes[like % len(history.notes)].effect)
    forecasts = (
        then.last + effect + double(then.to_mean),
        then.last + effect + double(then.effects[LAST]),
        then.last + effect + double(then.effects[FAST]),
        then.last + effect + double(then.effects[SLOW]),
        value_at(history, like) + effect - noted if like >= history.series.begun else math.nan,
    )
    for place in range(len(forecasts)):
        example.terms[LAG_TERMS + place] = softened(
            scaled(example, forecasts[place]), COVARIATE_LIMIT
        )
    return scaled(example, then.last + effect + double(then.effects[SLOW]))


@kernel
def update(state: State, case: Case, before: float, label: Label) -> None:
    then = state_at(case.history, case.example.origin)
    if case.width > LAG_TERMS and then.magnitude > 0:
        above = (label.value - then.last - double(then.to_mean)) / double(then.magnitude)
        target = clip(above, -LARGEST_EFFECT, LARGEST_EFFECT)
        versioned_grove.remember(state, case.inputs, target, label.weight, label.row_rank)
