"""The memory of a tree of cells: made, grown, recycled, stored and checked."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from chaintree.learn.features.columns import Column
from chaintree.learn.mixing.adapt_ml_prod import Expert
from chaintree.learn.numerics import elementary
from chaintree.learn.numerics.records import Floats, Ints, Table, require, resized, stored, table
from chaintree.learn.paper.axes import Axis, axes_over
from chaintree.learn.paper.betting import Bet
from chaintree.learn.paper.cells import (
    ABSENT,
    MAX_DEPTH,
    Cell,
    Head,
    Owner,
    Route,
    Step,
    Tree,
    reindex,
)
from chaintree.learn.paper.paths import MAX_SPELLED_AXES
from chaintree.learn.scaling.sample import check_samples
from chaintree.learn.snapshot import Arrays
from chaintree.learn.spec import Spec

# With no horizon to count the experts by: about the logarithm of those awake.
LEADER_COMPLEXITY = 2.5
# The arrays grow by the first factor until there are so many cells, and then by the second.
EARLY_GROWTH, EARLY_CELLS, GROWTH = 2.5, 2048, 1.5
RECYCLED_SHARE = 0.25
# The mean of fewer rows than this says little about a feature.
SMALL_GROUP = 16
_SETTINGS = ["adaptive", "leader", "grid_size", "bound", "horizon", "max_depth", "max_nodes"]


def plant(spec: Spec, max_nodes: int) -> Tree:
    heads = table(Head)
    head = heads[0]
    head.adaptive, head.leader = spec.learner != "chaining", spec.roots == "leader"
    head.grid_size, head.bound, head.horizon = spec.grid_size, spec.bound or 0, spec.horizon or 0
    head.max_nodes, head.max_depth = max(max_nodes, spec.grid_size), MAX_DEPTH
    head.mixer.complexity = LEADER_COMPLEXITY
    if spec.roots == "grid":
        head.grid_step = 1 / math.sqrt(head.horizon)
        head.mixer.complexity = elementary.log(2 * head.grid_size * head.horizon)
        head.max_depth = int(head.horizon).bit_length()
    head.cells, head.nodes = 1, head.grid_size
    awake = (head.max_depth + 1) * head.grid_size
    cells = table(Cell)
    cells[0].parent = ABSENT
    return Tree(
        heads,
        table(Axis, 0),
        cells,
        table(Bet, head.nodes),
        table(Owner, head.grid_size),
        _lookup_of(cells, 1),
        table(Route),
        table(Step, MAX_DEPTH + 1),
        table(Expert, awake),
        np.zeros((3, awake)),
    )


def with_axes(tree: Tree, columns: Sequence[Column], chosen: Sequence[int]) -> Tree:
    """The tree with more axes. The rows so far count as unknown along them."""
    axes = resized(tree.axes, len(tree.axes) + len(chosen))
    axes[len(tree.axes) :] = axes_over(columns, chosen)
    return tree._replace(axes=axes)


def with_room(tree: Tree) -> Tree:
    """The tree in longer arrays, with room for the path that was located last."""
    cells, nodes, size, most = tree.head[["cells", "nodes", "grid_size", "max_nodes"]].item()
    levels = int(tree.route["depth"][0]) + 1
    path = levels * levels * size
    if cells + levels <= len(tree.cells) and min(nodes + path, most) <= len(tree.nodes):
        return tree
    growth = EARLY_GROWTH if cells * size < EARLY_CELLS else GROWTH
    return _resized(tree, int(cells * growth) + levels, int(min(nodes * growth + path, most)))


def recycled(tree: Tree) -> Tree:
    """The tree without its least visited cells, so that it can grow where the rows are now."""
    head = tree.head[0]
    cells = tree.cells[: head.cells]
    # No cell has more visits than its parent, so no child is left an orphan.
    kept = cells["visits"] > np.quantile(cells["visits"], RECYCLED_SHARE, method="lower")
    kept[0] = True
    for level in range(1, int(cells["level"].max()) + 1):
        here = cells["level"] == level
        kept[here] &= kept[cells["parent"][here]]
    sizes = _sizes(head, cells)
    nodes = tree.nodes[: head.nodes][np.repeat(kept, sizes)]
    owners = tree.owners[: head.cells * head.grid_size][np.repeat(kept, head.grid_size)]
    cells = cells[kept]
    cells["parent"][1:] = (np.cumsum(kept) - 1)[cells["parent"][1:]]
    cells["first_node"] = np.cumsum(sizes[kept]) - sizes[kept]
    cells["visits"] /= 2
    head.cells, head.nodes = len(cells), len(nodes)
    return _resized(tree._replace(cells=cells, nodes=nodes, owners=owners), len(cells), len(nodes))


def importance(tree: Tree, width: int) -> Floats:
    """For each column, how far apart the best constants of a cell's two halves along it lie."""
    cells = tree.cells[: tree.head[0].cells]
    children, result = cells[1:], np.zeros(width)
    parents, rows = children["parent"], children["rows"]
    gaps = rows * (children["leader"] - cells["leader"][parents])
    sides = children["side"]
    for place, column in enumerate(tree.axes["column"][:MAX_SPELLED_AXES].tolist()):
        groups = 3 * parents + (sides // np.uint64(3**place) % np.uint64(3)).astype(int)
        sizes = np.bincount(groups, rows)
        result[column] = (np.bincount(groups, gaps) ** 2 / (sizes + SMALL_GROUP))[
            sizes > SMALL_GROUP
        ].sum()
    return result


def arrays_of(tree: Tree) -> Arrays:
    head = tree.head[0]
    return {
        "tree.head": tree.head.copy(),
        "tree.axes": tree.axes.copy(),
        "tree.cells": tree.cells[: head.cells].copy(),
        "tree.nodes": tree.nodes[: head.nodes].copy(),
        "tree.owners": tree.owners[: head.cells * head.grid_size].copy(),
    }


def restored(fresh: Tree, arrays: Arrays, width: int) -> Tree:
    heads = stored(arrays, "tree.head", fresh.head)
    head = heads[0]
    require(all(heads[key] == fresh.head[key] for key in _SETTINGS), "its tree is not its spec's")
    require(0 <= head.rows < 2**62 and head.cells >= 1, "its tree has a wrong count")
    require(head.nodes <= head.max_nodes, "its tree has too many nodes")
    require(head.mixer.complexity > 0, "its mixture has no learning rate")
    axes = stored(arrays, "tree.axes", fresh.axes, None)
    require(((axes["column"] >= 0) & (axes["column"] < width)).all(), "an axis has no feature")
    check_samples(axes["sample"])
    cells = stored(arrays, "tree.cells", fresh.cells, head.cells)
    _check_cells(head, cells)
    tree = fresh._replace(
        head=heads,
        axes=axes,
        cells=cells,
        nodes=stored(arrays, "tree.nodes", fresh.nodes, head.nodes),
        owners=stored(arrays, "tree.owners", fresh.owners, head.cells * head.grid_size),
        lookup=_lookup_of(cells, len(cells)),
    )
    require((tree.lookup != ABSENT).sum() == len(cells) - 1, "two cells have one path")
    return tree


def _check_cells(head: Head, cells: Table[Cell]) -> None:
    parents, levels = cells["parent"][1:], cells["level"]
    require(cells[0].level == 0 and cells[0].parent == ABSENT, "its tree has no root")
    is_earlier = (parents >= 0) & (parents < np.arange(1, len(cells)))
    require(is_earlier.all(), "a cell's parent is out of range, or is its own descendant")
    require((levels[1:] == levels[parents] + 1).all(), "a cell is not one level below its parent")
    require(levels.max() <= head.max_depth, "its tree is too deep")
    require(((cells["rows"] >= 0) & (cells["rows"] < 2**62)).all(), "a cell has a wrong count")
    ends = np.cumsum(_sizes(head, cells))
    in_place = (cells["first_node"] == np.r_[0, ends[:-1]]).all() and ends[-1] == head.nodes
    require(in_place, "a cell's nodes are out of range")


def _sizes(head: Head, cells: Table[Cell]) -> Any:
    return (cells["level"] + 1) * head.grid_size if head.adaptive else np.ones(len(cells), int)


def _resized(tree: Tree, cells: int, nodes: int) -> Tree:
    head = tree.head[0]
    return tree._replace(
        cells=resized(tree.cells, cells),
        nodes=resized(tree.nodes, nodes),
        owners=resized(tree.owners, cells * head.grid_size),
        lookup=_lookup_of(tree.cells[: head.cells], cells),
    )


def _lookup_of(cells: Table[Cell], room: int) -> Ints:
    lookup = np.full(1 << (2 * room).bit_length(), ABSENT, np.int32)  # at most half full
    reindex(cells, lookup)
    return lookup
