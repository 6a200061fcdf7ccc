"""A forest in a snapshot: its arrays, their checks, and its nodes' paths."""

import numpy as np

from chaintree.learn.experts.forest import memory
from chaintree.learn.experts.forest.state import MAX_DEPTH, MOST_ROWS, Forest, Head, Node, Tree
from chaintree.learn.numerics.records import Ints, Table, require, stored
from chaintree.learn.snapshot import Arrays, Layout

# A part for each node would be too slow to store. A root's part holds this many levels, and each
# node of the next level has a part with all that is under it.
TOP_LEVELS = 6
# A migration may have added this many small trees to a forest that had shared out its cap.
ADDED_TREES = 8


def save(forest: Forest, name: str) -> Arrays:
    whole = ("head", "groves", "trees", "usage", *memory.RINGS)
    arrays = {f"{name}.{field}": getattr(forest, field).copy() for field in whole}
    return arrays | {f"{name}.nodes": memory.used_nodes(forest)}


def restore(fresh: Forest, arrays: Arrays, name: str) -> Forest:
    """`fresh` has the same settings and inputs. Only the groves' numbers of trees may differ."""
    heads = stored(arrays, f"{name}.head", fresh.head)
    groves = stored(arrays, f"{name}.groves", fresh.groves)
    trees = stored(arrays, f"{name}.trees", fresh.trees, None)
    head, width = heads[0], fresh.inputs.shape[1]
    same = [(groves[field] == fresh.groves[field]).all() for field in ("name", *memory.SETTINGS)]
    require(all(same), "its groves are not its spec's")
    edges = np.r_[groves["first"], len(trees)]
    in_turn = (
        edges[0] == 0 and (edges[1:] == groves["end"]).all() and (edges[:-1] <= edges[1:]).all()
    )
    require(in_turn and 0 < len(trees) <= MOST_ROWS, "its groves do not share out its trees")
    _check_sizes(heads, trees, fresh)
    nodes = stored(arrays, f"{name}.nodes", fresh.nodes, int(trees["used"].sum()))
    _check_nodes(trees, nodes, width)
    weights = stored(arrays, f"{name}.weights", fresh.weights, None)
    length, padded = len(weights), len(weights) + memory.PADDING
    is_ring = memory.SHORTEST_WINDOW <= length <= head.window_limit and length.bit_count() == 1
    require(is_ring and 0 <= head.remembered <= length, "its window of rows is wrong")
    counts = np.r_[head.rows, groves["refits_done"], groves["last_refit"], groves["restarted_at"]]
    require(((counts >= 0) & (counts < 2**62)).all(), "its groves have a wrong count")
    forest = fresh._replace(
        head=heads,
        groves=groves,
        trees=trees,
        nodes=memory.lay_out(trees, nodes),
        usage=stored(arrays, f"{name}.usage", fresh.usage),
        inputs=stored(arrays, f"{name}.inputs", fresh.inputs, length, width, gaps=True),
        weights=weights,
        targets=stored(arrays, f"{name}.targets", fresh.targets, len(groves), padded),
        links=stored(arrays, f"{name}.links", fresh.links, len(trees), padded),
    )
    return memory.with_scratch(forest)


def layout(arrays: Arrays) -> Layout:
    """Of all the forests among these arrays, whose groves must differ in name.

    A path is the grove, the tree and the turns from its root: `grove/boosted/3/LRRL`.
    """
    paths: list[str] = []
    names = sorted(key.removesuffix(".groves") for key in arrays if key.endswith(".groves"))
    homes = {f"{name}.nodes": _add_paths(arrays, name, paths) for name in names}
    if len(set(paths)) < len(paths):
        raise ValueError("two groves of one model have the same name")
    return Layout(paths, homes)


def _add_paths(arrays: Arrays, name: str, paths: list[str]) -> Ints:
    """Return each node's part, as an index into `paths`."""
    used = arrays[f"{name}.trees"]["used"]
    left, level = _left_children(used, arrays[f"{name}.nodes"]["child"]), _roots(used)
    trees = [
        f"grove/{grove['name'].tobytes().rstrip(bytes(1)).decode()}/{n}/"
        for grove in arrays[f"{name}.groves"]
        for n in range(grove["end"] - grove["first"])
    ]
    homes = np.zeros(len(left), np.uint32)
    # Each node of a level, as its tree's number followed by one bit for each turn.
    codes = np.arange(len(used))
    for depth in range(MAX_DEPTH + 1):
        if depth in (0, TOP_LEVELS):
            homes[level] = len(paths) + np.arange(len(level))
            paths += [trees[code >> depth] + _turns(code, depth) for code in codes.tolist()]
        inner = left[level] > 0
        parents, codes = level[inner], np.r_[2 * codes[inner], 2 * codes[inner] + 1]
        level = np.r_[left[parents], left[parents] + 1]
        homes[level] = np.tile(homes[parents], 2)
    return homes


def _turns(code: int, depth: int) -> str:
    return f"{code:0{depth}b}"[-depth:].replace("0", "L").replace("1", "R") if depth else ""


def _roots(used: Ints) -> Ints:
    return np.cumsum(used) - used


def _left_children(used: Ints, child: Ints) -> Ints:
    """Each node's left child as an index into all the packed nodes; 0 for a leaf."""
    return np.where(child, child + np.repeat(_roots(used), used), 0)


def _check_sizes(heads: Table[Head], trees: Table[Tree], fresh: Forest) -> None:
    head, usual = heads[0], fresh.head[0]
    # Fewer trees than the settings ask for may each be larger, within the same cap.
    sharing = max(len(trees) - ADDED_TREES, 1)
    most = min((usual.tree_limit + 1) * len(fresh.trees) // sharing, memory.LARGEST_TREE)
    window = int(head.window_limit)
    is_ring = window.bit_count() == 1 and 0 < window <= head.longest_window == usual.longest_window
    require(is_ring and head.tree_limit <= most, "its groves are not its spec's")
    used, capacity = trees["used"], trees["capacity"]
    fit = (used >= 1) & (used <= capacity) & (capacity <= head.tree_limit)
    require((fit & (abs(trees["wait"]) < 2**31)).all(), "a tree's size is wrong")


def _check_nodes(trees: Table[Tree], nodes: Table[Node], width: int) -> None:
    require(nodes["input"].max() < max(width, 1), "a node splits on a feature that is not there")
    in_tree = nodes["child"].astype(int) + 1 < np.repeat(trees["used"], trees["used"])
    require((in_tree | (nodes["child"] == 0)).all(), "a node's child is out of range")
    left, level = _left_children(trees["used"], nodes["child"]), _roots(trees["used"])
    inner = np.flatnonzero(left)
    parents = np.bincount(np.r_[level, left[inner], left[inner] + 1], minlength=len(nodes))
    require((parents == 1).all() and (left[inner] > inner).all(), "its nodes do not form trees")
    for _ in range(MAX_DEPTH + 1):
        level = left[level][left[level] > 0]
        level = np.r_[level, level + 1]
    require(len(level) == 0, "a tree is too deep")
