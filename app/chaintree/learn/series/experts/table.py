"""The experts. To add one, add a module to `EXPERTS`, by the name that `metrics()` is to show.

Such a module has a kernel `predict`, and whichever of the rest it needs:

    create(shape) -> state                  a named tuple of arrays
    predict(state, case, version, before)   its advice, as `scaled` gives it; NaN to sleep
    update(state, case, before, label)      a kernel that learns the case
    publish(state, version)                 a kernel that copies what it has learned to a version
    widen(state, shape) -> state            for more covariates
    needs_room(state), make_room(state)     a kernel that asks for memory, and what grants it
    save(state, name), restore(fresh, arrays, name), nodes(state)

`before` is the advice of the last expert above it that is awake. `versions.py` says what a
version is for.
"""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from chaintree.learn import states
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series import named
from chaintree.learn.series.experts import (
    covariate_grove,
    last_value,
    long_lag,
    own_correction,
    pooled,
    prior,
    residual_grove,
    seasonal_drift,
    table_learner,
)
from chaintree.learn.series.experts.case import Case, Label, Shape
from chaintree.learn.snapshot import Arrays

EXPERTS: dict[str, ModuleType] = {
    "prior": prior,
    "last_value": last_value,
    "seasonal_drift": seasonal_drift,
    "auto": table_learner,
    "long_lag": long_lag,
    "covariates": covariate_grove,
    "line": pooled,
    "own_line": own_correction,
    "residual_grove": residual_grove,
}

States = tuple[Any, ...]

_DEFAULTS: dict[str, Callable[..., Any]] = {
    "create": lambda shape: np.zeros(0),
    "widen": lambda state, shape: state,
    "make_room": lambda state: state,
    "save": states.save,
    "restore": states.restore,
    "nodes": lambda state: 0,
}


def part(name: str, function: str) -> Callable[..., Any]:
    """An expert's function, or what stands in for it."""
    found: Callable[..., Any] = getattr(EXPERTS[name], function, None) or _DEFAULTS[function]
    return found


def create(shape: Shape) -> States:
    return tuple(part(name, "create")(shape) for name in EXPERTS)


def widen(all_states: States, shape: Shape) -> States:
    return tuple(part(name, "widen")(state, shape) for name, state in _each(all_states))


def make_room(all_states: States) -> States:
    return tuple(part(name, "make_room")(state) for name, state in _each(all_states))


def nodes(all_states: States) -> int:
    return sum(part(name, "nodes")(state) for name, state in _each(all_states))


def save(all_states: States) -> Arrays:
    parts = (part(name, "save")(state, f"experts.{name}") for name, state in _each(all_states))
    names = named.save_names(list(EXPERTS), "experts")
    return names | {key: array for arrays in parts for key, array in arrays.items()}


def restore(fresh: States, arrays: Arrays) -> States:
    """An expert that was not saved starts afresh."""
    saved = named.saved_names(arrays, "experts")
    return tuple(
        part(name, "restore")(state, arrays, f"experts.{name}") if name in saved else state
        for name, state in _each(fresh)
    )


def _each(all_states: States) -> list[tuple[str, Any]]:
    return list(zip(EXPERTS, all_states, strict=True))


def _chain(function: str, link: Callable[[int, Any, Any], Any], end: Any) -> Any:
    """Compiled code cannot loop over different functions, so each expert's link calls the next."""
    chained = kernel(end)
    for place, module in reversed(list(enumerate(EXPERTS.values()))):
        if hasattr(module, function):
            chained = kernel(link(place, getattr(module, function), chained))
    return chained


@kernel
def _before(advice: Floats, place: int) -> float:
    for earlier in range(place - 1, -1, -1):
        if not math.isnan(advice[earlier]):
            return float(advice[earlier])
    return 0.0


def _predict_link(place: int, own: Any, rest: Any) -> Any:
    def predict(all_states: States, case: Case, version: int, advice: Floats) -> None:
        advice[place] = math.nan
        if not case.example.muted_experts >> place & 1:
            advice[place] = own(all_states[place], case, version, _before(advice, place))
        rest(all_states, case, version, advice)

    return predict


def _update_link(place: int, own: Any, rest: Any) -> Any:
    def update(all_states: States, case: Case, advice: Floats, label: Label) -> None:
        if not case.example.muted_experts >> place & 1:
            own(all_states[place], case, _before(advice, place), label)
        rest(all_states, case, advice, label)

    return update


def _publish_link(place: int, own: Any, rest: Any) -> Any:
    def publish(all_states: States, version: int) -> None:
        own(all_states[place], version)
        rest(all_states, version)

    return publish


def _room_link(place: int, own: Any, rest: Any) -> Any:
    return lambda all_states: own(all_states[place]) or rest(all_states)


predict = _chain("predict", _predict_link, lambda all_states, case, version, advice: None)
update = _chain("update", _update_link, lambda all_states, case, advice, label: None)
publish = _chain("publish", _publish_link, lambda all_states, version: None)
needs_room = _chain("needs_room", _room_link, lambda all_states: False)
