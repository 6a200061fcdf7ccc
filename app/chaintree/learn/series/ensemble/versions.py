"""The shared model as it stood at earlier times.

A forecast is judged by what could have been said at its origin. With today's weights, which have
since learned the rows in between and other series' rows of the same step, errors would look too
small, the mixtures would trust the wrong experts, and the intervals would not cover.

So the weights are copied at each new step, and kept at a few earlier ones. The groves are refitted
only between steps, so they need copies only at the earlier ones.
"""

from typing import Annotated, NamedTuple

from chaintree.learn.experts import grove
from chaintree.learn.experts.forest.state import Node, Tree
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table
from chaintree.learn.series.history.states import CHANNELS
from chaintree.learn.series.terms.example import EXPERTS, MOST_TERMS, SPREAD_TERMS

# The copies at earlier steps are numbered from 0. These two follow them.
COPIES = 7
STEP_START, LIVE = COPIES, COPIES + 1
VERSIONS = COPIES + 2
# For a row behind all the copies, as when history is loaded series by series.
NO_VERSION = -1


class Weights(Record):
    """All that a forecast needs of one group, but the groves."""

    lines: Annotated[Floats, "<f8", CHANNELS, MOST_TERMS]
    experts: Annotated[Floats, "<f8", len(EXPERTS)]
    grove: F8  # the last mixture's weight on the residual grove
    spread: Annotated[Floats, "<f8", SPREAD_TERMS]
    # Quantiles of the scores: the ends of the 90 % interval, and the one that the loss asks for.
    low: F8
    high: F8
    wanted: F8


class Timeline(Record):
    frontiers: Annotated[Ints, "<i8", VERSIONS]  # the latest tick that each version has learned
    copies: I8  # made so far
    steps: I8  # by which the frontier has moved


class Copies(NamedTuple):
    """Of one grove's trees."""

    nodes: Table[Node]  # [copy, node], with the same room for every tree
    trees: Table[Tree]  # [tree]: where each one's root is
    refits: Ints  # [copy]: how many the grove had had


@kernel
def version_at(timeline: Timeline, tick: int) -> int:
    """The newest that has learned no label later than this tick."""
    for version in (LIVE, STEP_START):
        if timeline.frontiers[version] <= tick:
            return version
    for age in range(1, COPIES + 1):
        if timeline.frontiers[(timeline.copies - age) % COPIES] <= tick:
            return (timeline.copies - age) % COPIES
    return NO_VERSION


@kernel
def is_copy_due(timeline: Timeline, horizon: int) -> bool:
    """Spaced so that the oldest copy is a horizon old."""
    spacing = (horizon + COPIES - 3) // (COPIES - 2)
    newest = timeline.frontiers[(timeline.copies - 1) % COPIES]
    return bool(timeline.frontiers[LIVE] - newest >= spacing)


@kernel
def predict_grove(state: grove.State, copies: Copies, version: int, x: Floats) -> float:
    if 0 <= version < COPIES:
        return grove.predict_earlier(state, copies.nodes[version, :], copies.trees, x)
    return grove.predict_earlier(state, state.nodes, state.trees, x)


@kernel
def copy_grove(state: grove.State, copies: Copies, copy: int) -> None:
    """Only the trees that have been refitted since this copy was last made."""
    done, trees = state.groves[0].refits_done, len(state.trees)
    for refit in range(max(copies.refits[copy], done - trees) + 1, done + 1):
        tree, root = state.trees[refit % trees], copies.trees[refit % trees].root
        for node in range(tree.used):
            copies.nodes[copy, root + node] = state.nodes[tree.root + node]
    copies.refits[copy] = done
