"""Boosted trees (Friedman, 2001) on what the expert before them leaves.

Their inputs are some of the terms, the forecast itself, and all that the covariates' grove has.
"""

import math

from chaintree.learn.experts.forest.state import Settings
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.experts import versioned_grove
from chaintree.learn.series.experts.case import BLIND, KINDS, Case, Label, Shape
from chaintree.learn.series.experts.versioned_grove import State
from chaintree.learn.series.experts.versions import NO_VERSION
from chaintree.learn.series.terms.example import LAG_TERMS
from chaintree.learn.series.terms.table import columns

SETTINGS = Settings(
    "forecast_residual",
    trees=24,
    depth=7,
    prior=0.05,
    kept_share=0.85,
    sample=256,
    sample_share=0.25,
)
SHARE_OF_NODES = 0.6
# Residuals come in runs, which a grove takes for more evidence than they are. So it learns them
# clipped, and only this share of what it says is used.
LARGEST_RESIDUAL, SHARE = 2.5, 0.7

TERMS = columns(
    *("last_value", "last_level", "slow_level", "all_cycles_level", "last_change", "skew"),
    *("short_lag", "short_lag_moved", "short_median", "short_median_moved", "analogue"),
    *("long_lag", "long_profile", "long_profile_moved", "long_profile_grown"),
    "residual_in_phase",
)
# The inputs are those terms, this many others, and then the row's.
FIRST_ROW_INPUT = len(TERMS) + 5

make_room, nodes = versioned_grove.make_room, versioned_grove.nodes
save, restore = versioned_grove.save, versioned_grove.restore
needs_room, publish = versioned_grove.needs_room, versioned_grove.publish


def create(shape: Shape) -> State:
    return versioned_grove.create(SETTINGS, _categories(shape), shape.spec, SHARE_OF_NODES)


def widen(state: State, shape: Shape) -> State:
    return versioned_grove.widen(state, _categories(shape))


@kernel
def predict(state: State, case: Case, version: int, before: float) -> float:
    """With no version, its trees may have seen the step, and could recall it by its covariates."""
    if case.group % KINDS == BLIND or version == NO_VERSION:
        return math.nan
    x = case.spare[: _describe(case, before, case.spare)]
    residual = versioned_grove.predict(state, version, x)
    return before + SHARE * case.example.reach * residual


@kernel
def update(state: State, case: Case, before: float, label: Label) -> None:
    if case.group % KINDS != BLIND:
        limit = LARGEST_RESIDUAL * label.tolerance
        residual = clip(label.target - before, -limit, limit)
        x = case.spare[: _describe(case, before, case.spare)]
        versioned_grove.remember(state, x, residual, label.weight, label.rank)


@kernel
def _describe(case: Case, before: float, x: Floats) -> int:
    """Returns how many inputs there are."""
    example = case.example
    for place in range(len(TERMS)):
        x[place] = example.terms[TERMS[place]]
    others = (
        before,
        float(example.steps),
        example.centre / example.unit + before,
        example.unit / example.change,
        example.terms[LAG_TERMS] - before if case.width > LAG_TERMS else 0.0,
    )
    for place in range(len(others)):
        x[len(TERMS) + place] = others[place]
    for place in range(len(case.inputs)):
        x[FIRST_ROW_INPUT + place] = case.inputs[place]
    return FIRST_ROW_INPUT + len(case.inputs)


def _categories(shape: Shape) -> list[bool]:
    return [False] * FIRST_ROW_INPUT + shape.categories
