"""A forest's memory: made, grown and recycled. Python does this, as kernels do not allocate."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from chaintree.learn.experts.forest.state import (
    AVERAGED,
    LONGEST_NAME,
    MAX_DEPTH,
    MOST_ROWS,
    REFITTED,
    Cuts,
    Forest,
    Grove,
    Head,
    Node,
    Sampled,
    Settings,
    Tree,
    Usage,
    Walk,
)
from chaintree.learn.numerics.elementary import power
from chaintree.learn.numerics.records import Ints, Table, resized, table

FIRST_CAPACITY = 15
MOST_GROVES = 62  # a walk has a bit for each
GROWTH, LEAST_GROWTH = 1.5, 48
LARGEST_TREE = 2**16 - 1  # a child's index has 16 bits
SHORTEST_WINDOW, USUAL_WINDOW, LONGEST_WINDOW = 32, 2**14, 2**15  # so has a node's count of rows
# The window may take this much for each node of the cap, but holds the longest wait in any case.
WINDOW_BYTES_FOR_A_NODE = 20
# Rings that lay a power of two apart would crowd into the same lines of the cache.
PADDING = 32
RINGS = ("inputs", "weights", "targets", "links")
SETTINGS = [field for field in Settings._fields if field not in ("name", "trees", "longest_wait")]


def create(
    settings: Sequence[Settings], max_nodes: int, window: int = USUAL_WINDOW, seed: int = 0
) -> Forest:
    """A forest with no inputs yet. `window` is rounded down to a power of two."""
    count = sum(each.trees for each in settings)
    if max(each.depth for each in settings) > MAX_DEPTH:
        raise ValueError(f"a tree's depth is {MAX_DEPTH} at most")
    if count == 0 or len(settings) > MOST_GROVES:
        raise ValueError(f"a forest has one tree at least, and {MOST_GROVES} groves at most")
    groves, trees, roots = table(Grove, len(settings)), table(Tree, count), table(Node, count)
    first = 0
    for which, each in enumerate(settings):
        end = first + each.trees
        groves["name"][which] = list(each.name.encode().ljust(LONGEST_NAME, b"\0"))
        for field in SETTINGS:
            groves[field][which] = getattr(each, field)
        groves["first"][which], groves["end"][which] = first, end
        ratio = max(each.longest_wait / each.min_rows, 1)
        waits = [round(each.min_rows * power(ratio, n / each.trees)) for n in range(each.trees)]
        trees["wait"][first:end] = waits
        if each.kind != REFITTED:
            roots["variance"][first:end] = each.root_prior if each.kind == AVERAGED else each.prior
            roots["variance"][first:end][:1] = each.root_prior
        first = end
    head, groves["effort"] = table(Head), 1.0
    head["tree_limit"], head["random"] = min(max(max_nodes // count, 1), LARGEST_TREE), seed
    head["longest_window"] = min(max(window, SHORTEST_WINDOW), LONGEST_WINDOW)
    trees["capacity"], trees["used"] = min(FIRST_CAPACITY, head[0].tree_limit), 1
    forest = Forest(
        head,
        groves,
        trees,
        lay_out(trees, roots),
        table(Usage, 0).reshape(len(groves), 0),
        np.zeros((SHORTEST_WINDOW, 0)),
        np.zeros(SHORTEST_WINDOW, np.float32),
        np.zeros((len(groves), SHORTEST_WINDOW + PADDING), np.float32),
        np.zeros((count, SHORTEST_WINDOW + PADDING), np.uint16),
        table(Walk, count),
        table(Sampled, 0),
        table(Cuts),
        np.zeros((2, 0), np.uint16),
        np.zeros(0, np.float32),
    )
    return widen(with_scratch(forest), [])


def widen(forest: Forest, is_category: Sequence[bool]) -> Forest:
    """The forest with these inputs in all. The rows so far count as unknown in the new ones."""
    head, width = forest.head[0], len(is_category)
    usage = resized(forest.usage, len(forest.groves), width)
    usage["exact"] = is_category
    row_bytes = 8 * width + 4 * len(forest.groves) + 2 * len(forest.trees)
    fitting = int(WINDOW_BYTES_FOR_A_NODE * head.tree_limit * len(forest.trees) / row_bytes)
    limit = int(min(max(fitting, MOST_ROWS), head.longest_window))
    head.window_limit = 1 << limit.bit_length() - 1
    forest = _with_window(forest, min(len(forest.inputs), int(head.window_limit)))
    inputs = resized(forest.inputs, len(forest.inputs), width, fill=np.nan)
    return forest._replace(usage=usage, inputs=inputs)


def make_room(forest: Forest) -> Forest:
    """The forest in longer arrays, once its head says that it needs room."""
    head, trees = forest.head[0], forest.trees
    head.needs_room = 0
    if head.remembered == len(forest.inputs) < head.window_limit:
        forest = _with_window(forest, 2 * len(forest.inputs))
    if ((trees["used"] + 2 > trees["capacity"]) & (trees["capacity"] < head.tree_limit)).any():
        sizes = trees["used"].copy()
        for refitted in _refitted(forest):  # any may be as large as the largest once grown again
            sizes[refitted] = sizes[refitted].max(initial=0)
        wanted = np.minimum(sizes * GROWTH + LEAST_GROWTH, head.tree_limit)
        trees["capacity"] = np.maximum(trees["capacity"], wanted.astype(int))
        forest = forest._replace(nodes=lay_out(trees, forest.nodes, trees["root"]))
    return forest


def recycle(forest: Forest) -> None:
    """In each tree that is full, drop the half of its pairs of leaves used longest ago."""
    is_full = forest.trees["used"] + 2 > forest.head[0].tree_limit
    for refitted in _refitted(forest):  # these renew themselves
        is_full[refitted] = False
    for number in np.flatnonzero(is_full).tolist():
        tree = forest.trees[number]
        nodes = forest.nodes[tree.root : tree.root + tree.used]
        child, last_row = nodes["child"].astype(int), nodes["last_row"]
        parents = np.flatnonzero(child)
        parents = parents[(child[child[parents]] == 0) & (child[child[parents] + 1] == 0)]
        visited = np.maximum(last_row[child[parents]], last_row[child[parents] + 1])
        cut = parents[np.argsort(visited, kind="stable")[: (len(parents) + 1) // 2]]
        kept = np.ones(len(nodes), bool)
        kept[child[cut]] = kept[child[cut] + 1] = False
        child[cut] = nodes["rows"][cut] = 0
        nodes["child"] = (np.cumsum(kept) - 1)[child]
        tree.used = int(kept.sum())
        nodes[: tree.used] = nodes.take(np.flatnonzero(kept))


def used_nodes(forest: Forest) -> Table[Node]:
    """A copy of the trees' nodes, end to end."""
    used = forest.trees["used"]
    return _moved(forest.nodes, forest.trees["root"], used, used)


def lay_out(trees: Table[Tree], nodes: Table[Node], roots: Ints | None = None) -> Table[Node]:
    """Give each tree a stretch as long as its capacity. With no `roots`, they lie end to end."""
    used, capacity = trees["used"], trees["capacity"]
    laid = _moved(nodes, np.cumsum(used) - used if roots is None else roots, used, capacity)
    trees["root"] = np.cumsum(capacity) - capacity
    return laid


def with_scratch(forest: Forest) -> Forest:
    """The forest with the arrays that are not stored made to fit the others."""
    length = len(forest.inputs)
    return forest._replace(
        walks=resized(forest.walks, len(forest.trees)),
        sample=table(Sampled, min(length, MOST_ROWS)),
        order=np.zeros((2, length), np.uint16),
        fitted=np.zeros(length, np.float32),
    )


def _refitted(forest: Forest) -> list[slice]:
    groves = forest.groves[forest.groves["kind"] == REFITTED]
    return list(map(slice, groves["first"].tolist(), groves["end"].tolist()))


def _moved(nodes: Table[Node], starts: Ints, lengths: Ints, rooms: Ints) -> Table[Node]:
    """As bytes, which numpy would copy a field at a time."""
    moved, size = table(Node, int(rooms.sum())), nodes.itemsize
    source, target, at = nodes.view(np.uint8).data, moved.view(np.uint8).data, 0
    for start, length, room in (size * np.array([starts, lengths, rooms])).T.tolist():
        target[at : at + length] = source[start : start + length]
        at += room
    return moved


def _with_window(forest: Forest, length: int) -> Forest:
    head, before = forest.head[0], len(forest.inputs)
    if length == before:
        return forest
    head.remembered = min(head.remembered, length)
    # The rows in stretches that wrap around the end of neither ring.
    first, end, shorter = (
        int(head.rows - head.remembered + 1),
        int(head.rows + 1),
        min(length, before),
    )
    edges = sorted({first, max(end // shorter * shorter, first), end})
    moves = [(start % before, start % length, stop - start) for start, stop in pairwise(edges)]
    rings: dict[str, Any] = {}
    for name in RINGS:
        old = getattr(forest, name)
        if name in ("inputs", "weights"):
            new = rings[name] = np.zeros((length, *old.shape[1:]), old.dtype)
        else:
            rings[name] = np.zeros((len(old), length + PADDING), old.dtype)
            old, new = old.T, rings[name].T
        for source, target, count in moves:
            new[target : target + count] = old[source : source + count]
    return with_scratch(forest._replace(**rings))
