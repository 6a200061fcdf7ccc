"""Calls each component of `experts.EXTRAS` in turn. Their states are a tuple, in the same order.

Such a component is a module with these functions, of which the last two are kernels:

    create(seed) -> state               a state with no inputs yet
    widen(state, numbers) -> state      `numbers` lists the places in `x` that hold numbers
    save(state, name) -> arrays         `states.save` will do,
    restore(fresh, arrays, name)        and `states.restore`
    predict(state, x) -> float          changes nothing that is saved
    update(state, window)               learns `newest_row(window)`, and may read the older rows

A state is a named tuple of arrays. `x` is as in `inputs.py`, with NaN for unknown. Targets and
predictions are on the scale of `scaling/target.py`. `predict` may be called several times for one
row, with different imputed values. `update` is not called for a label that was screened out, and
neither is called while the component sleeps.
"""

from collections.abc import Callable, Sequence
from typing import Any

from chaintree.learn.auto import advice as at
from chaintree.learn.auto import sleep
from chaintree.learn.auto.experts import EXTRAS
from chaintree.learn.experts.window import Window
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.snapshot import Arrays

States = tuple[Any, ...]
Predict = Callable[[States, sleep.State, Floats, Floats], None]
Update = Callable[[States, sleep.State, Window], None]


def create(seed: int) -> States:
    return tuple(module.create(seed) for module in EXTRAS.values())


def widen(states: States, numbers: Sequence[int]) -> States:
    return tuple(module.widen(states[n], numbers) for n, module in enumerate(EXTRAS.values()))


def save(states: States) -> Arrays:
    parts = (EXTRAS[name].save(states[n], name) for n, name in enumerate(EXTRAS))
    return {key: array for part in parts for key, array in part.items()}


def restore(fresh: States, arrays: Arrays) -> States:
    return tuple(EXTRAS[name].restore(fresh[n], arrays, name) for n, name in enumerate(EXTRAS))


def _kernels_from(place: int) -> tuple[Predict, Update]:
    """Compiled code cannot loop over different functions, so each kernel calls the next."""
    if place == len(EXTRAS):
        return kernel(lambda states, _, x, advice: None), kernel(lambda states, _, window: None)
    module = list(EXTRAS.values())[place]
    predict_own, update_own = module.predict, module.update
    predict_rest, update_rest = _kernels_from(place + 1)

    @kernel
    def predict(states: States, sleepers: sleep.State, x: Floats, advice: Floats) -> None:
        if sleep.is_awake(sleepers, at.FIRST_EXTRA + place):
            advice[at.FIRST_EXTRA + place] = predict_own(states[place], x)
        predict_rest(states, sleepers, x, advice)

    @kernel
    def update(states: States, sleepers: sleep.State, window: Window) -> None:
        if sleep.is_awake(sleepers, at.FIRST_EXTRA + place):
            update_own(states[place], window)
        update_rest(states, sleepers, window)

    return predict, update


predict, update = _kernels_from(0)
