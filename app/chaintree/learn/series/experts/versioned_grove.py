"""A grove with copies of its trees as they stood at earlier steps.

It is refitted only between steps, so the live trees are those of the step's start too.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from chaintree.learn import states
from chaintree.learn.experts import grove
from chaintree.learn.experts.forest.state import Node, Settings, Tree
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, Ints, Table, require, table
from chaintree.learn.series.experts.versions import COPIES
from chaintree.learn.snapshot import Arrays
from chaintree.learn.spec import Spec

# The groves' depths keep them far below this. It sets the memory for their windows of rows.
DEFAULT_NODES = 1_000_000
WINDOW = 2**14


class Copies(NamedTuple):
    nodes: Table[Node]  # [copy, node], with the same room for every tree
    trees: Table[Tree]  # [tree]: where each one's root is
    refits: Ints  # [copy]: how many the grove had had


class State(NamedTuple):
    grove: grove.State
    copies: Copies


def create(settings: Settings, categories: Sequence[bool], spec: Spec, share: float) -> State:
    """With this share of the model's nodes."""
    cap = spec.max_nodes or DEFAULT_NODES
    live = grove.create(settings, categories, cap - int((1 - share) * cap), WINDOW, spec.seed)
    return State(live, _copies_for(live))


def widen(state: State, categories: Sequence[bool]) -> State:
    return State(grove.widen(state.grove, categories), state.copies)


def make_room(state: State) -> State:
    live = grove.make_room(state.grove)
    return State(live, _copies_for(live, state.copies))


def nodes(state: State) -> int:
    return grove.nodes(state.grove)


def save(state: State, name: str) -> Arrays:
    return grove.save(state.grove, name) | states.save(state.copies, f"{name}.copies")


def restore(fresh: State, arrays: Arrays, name: str) -> State:
    live = grove.restore(fresh.grove, arrays, name)
    copies = states.restore(_copies_for(live), arrays, f"{name}.copies")
    _check(copies, live)
    return State(live, copies)


@kernel
def needs_room(state: State) -> bool:
    return grove.needs_room(state.grove)


@kernel
def predict(state: State, version: int, x: Floats) -> float:
    live, copies = state.grove, state.copies
    if 0 <= version < COPIES:
        return grove.predict_earlier(live, copies.nodes[version, :], copies.trees, x)
    return grove.predict_earlier(live, live.nodes, live.trees, x)


@kernel
def remember(state: State, x: Floats, target: float, weight: float, rank: float) -> None:
    if rank <= state.grove.head[0].window_limit:
        grove.remember(state.grove, x, target, weight)


@kernel
def publish(state: State, version: int) -> None:
    """Refit, or copy the trees that have been refitted since this copy was last made."""
    live, copies = state.grove, state.copies
    if version >= COPIES:
        grove.refit_due(live)
        return
    done, trees = live.groves[0].refits_done, len(live.trees)
    for refit in range(max(copies.refits[version], done - trees) + 1, done + 1):
        tree, root = live.trees[refit % trees], copies.trees[refit % trees].root
        for node in range(tree.used):
            copies.nodes[version, root + node] = live.nodes[tree.root + node]
    copies.refits[version] = done


def _copies_for(live: grove.State, old: Copies | None = None) -> Copies:
    """With room for the grove's largest tree in the place of each."""
    count, room = len(live.trees), int(live.trees["capacity"].max())
    if old is not None and old.nodes.shape[1] == count * room:
        return old
    nodes: Any = table(Node, COPIES * count * room).reshape(COPIES, count, room)
    trees = table(Tree, count)
    trees["root"] = room * np.arange(count)
    if old is not None:
        kept = old.nodes.view(np.uint8).reshape(COPIES, count, -1)
        nodes.view(np.uint8)[:, :, : kept.shape[2]] = kept
    refits = np.zeros(COPIES, np.int64) if old is None else old.refits
    return Copies(nodes.reshape(COPIES, -1), trees, refits)


def _check(copies: Copies, live: grove.State) -> None:
    room = copies.nodes.shape[1] // len(copies.trees)
    require((copies.trees["root"] == room * np.arange(len(copies.trees))).all(), "a copy's roots")
    nodes = copies.nodes.reshape(-1, room)
    child, depths = nodes["child"].astype(int), np.zeros(nodes.shape, int)
    follows = (child == 0) | ((child > np.arange(room)) & (child + 1 < room))
    require(follows.all() and nodes["input"].max() < live.inputs.shape[1], "a copied node is wrong")
    trees = np.arange(len(nodes))
    for node in range(room - 2, -1, -1):
        below = np.maximum(depths[trees, child[:, node]], depths[trees, child[:, node] + 1])
        depths[:, node] = np.where(child[:, node], below + 1, 0)
    require(depths[:, 0].max() <= live.groves[0].depth, "a copied tree is too deep")
    require((copies.refits >= 0).all(), "a copy's count is wrong")
