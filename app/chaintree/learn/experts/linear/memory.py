"""The linear model's memory: made, widened, stored and checked."""

from collections.abc import Mapping, Sequence

import numpy as np

from chaintree.learn.experts.linear.levels import PROBES, Level, rehash
from chaintree.learn.experts.linear.model import (
    BLOCK,
    INTERCEPT_PRIOR,
    LEVEL_DRIFT,
    WEIGHT_PRIOR,
    Factor,
    Head,
    State,
)
from chaintree.learn.numerics.records import require, resized, stored, table
from chaintree.learn.scaling import standardiser
from chaintree.learn.snapshot import Arrays

FEWEST_LEVELS = 1024
_STORED = ("head", "scalers", "levels", "weights", "covariance", "drifts")


def create(max_levels: int) -> State:
    """With no inputs yet."""
    head = table(Head)
    head["level_limit"] = 1 << max(max_levels, FEWEST_LEVELS).bit_length() - 1
    return State(
        head,
        standardiser.create(0),
        table(Level, PROBES),
        np.zeros(1),
        np.full((1, 1), INTERCEPT_PRIOR),
        np.zeros(0),
        np.zeros(0, np.int64),
        table(Factor, 0),
        np.zeros(1),
        np.zeros(1),
    )


def widen(state: State, numbers: Sequence[int], categories: Mapping[int, float]) -> State:
    """The model with these inputs in all, new ones last. A category comes with its prior."""
    factors, size = table(Factor, len(categories)), 1 + len(numbers)
    factors["input"], factors["prior"] = list(categories), list(categories.values())
    covariance = resized(state.covariance, size, min(size, BLOCK))
    new = np.arange(len(state.weights), size)
    covariance[new, new % BLOCK] = WEIGHT_PRIOR
    return state._replace(
        scalers=resized(state.scalers, len(numbers)),
        weights=resized(state.weights, size),
        covariance=covariance,
        drifts=np.maximum(resized(state.drifts, len(factors)), LEVEL_DRIFT),
        numbers=np.array(numbers, np.int64),
        factors=factors,
        z=np.zeros(size),
        gain=np.zeros(size),
    )


def make_room(state: State) -> State:
    levels, limit = (int(state.head[field][0]) for field in ("levels", "level_limit"))
    wanted = min(1 << (2 * (levels + len(state.factors)) - 1).bit_length(), limit)
    if wanted <= len(state.levels):
        return state
    larger = table(Level, wanted)
    rehash(state.levels, larger)
    return state._replace(levels=larger)


def save(state: State, name: str) -> Arrays:
    return {f"{name}.{field}": getattr(state, field).copy() for field in _STORED}


def restore(fresh: State, arrays: Arrays, name: str) -> State:
    state = fresh._replace(
        head=stored(arrays, f"{name}.head", fresh.head),
        scalers=standardiser.restore(fresh.scalers, arrays, f"{name}.scalers"),
        levels=stored(arrays, f"{name}.levels", fresh.levels, None),
        weights=stored(arrays, f"{name}.weights", fresh.weights),
        covariance=stored(arrays, f"{name}.covariance", fresh.covariance),
        drifts=stored(arrays, f"{name}.drifts", fresh.drifts),
    )
    head, room = state.head[0], len(state.levels)
    require(head.level_limit == fresh.head[0].level_limit, "its linear model is not its spec's")
    require(room.bit_count() == 1 and room <= head.level_limit, "its table of levels is wrong")
    require(0 <= head.levels <= 2 * room, "its count of levels is wrong")
    return state
