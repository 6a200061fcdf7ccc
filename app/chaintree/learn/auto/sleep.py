"""Experts that have had no weight for long sleep, and cost nothing, until a drift wakes them.

One that sleeps is taken to say what the mixture of the others does, so that it neither gains nor
loses (Chernov and Vovk, 2009). `effort.py` decides who sleeps.
"""

from typing import Annotated

from chaintree.learn.auto import advice as at
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, Ints, Record

# An expert sleeps once it has had no weight at this many reviews running.
PATIENCE = 2


class State(Record):
    idle: Annotated[Ints, "<i8", at.BASE]  # those reviews; setting it to 0 wakes an expert


@kernel
def is_awake(state: State, expert: int) -> bool:
    return bool(state.idle[expert] < PATIENCE)


@kernel
def stand_in(state: State, mixture: ml_poly.State, advice: Floats) -> None:
    """Fill in the advice of those that sleep."""
    first, total, weights = float(advice[at.FIRST_GROVE]), 0.0, 0.0
    for expert in range(at.BASE):
        if is_awake(state, expert):
            total += mixture.weight[expert] * (advice[expert] - first)
            weights += mixture.weight[expert]
    for expert in range(at.BASE):
        if not is_awake(state, expert):
            advice[expert] = first + total / weights if weights > 0 else first
