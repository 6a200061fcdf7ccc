"""`chaining` and `adaptive` as learners."""

import math
from collections.abc import Sequence

import numpy as np

from chaintree.learn.features.columns import Column
from chaintree.learn.numerics.compiling import entry, for_rows, kernel
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.paper import pool
from chaintree.learn.paper.algorithm import CLIPPED, advise, score_prunings, train, weigh
from chaintree.learn.paper.axes import calibrate, can_be_axis, position
from chaintree.learn.paper.cells import Tree, extend, is_cramped, locate
from chaintree.learn.paper.paths import pruning_along
from chaintree.learn.reports import PruningCell
from chaintree.learn.rounds import ADVICE_SIZE, Forecast, Round
from chaintree.learn.scaling.labels import (
    Labels,
    admit,
    count_row,
    follow_change,
    note_bias,
    note_error,
    publish,
    set_huber_delta,
)
from chaintree.learn.scaling.target import scale, unscale
from chaintree.learn.snapshot import Arrays
from chaintree.learn.table_learner import TableLearner

# Each keeps a model within about 25 MB, but for grid roots, which are for experiments.
DEFAULT_NODES = {"chaining": 80_000, "adaptive": 200_000, "grid": 4_000_000}
# A served forecast keeps how many trees advised, their mixture, and then their advice.
COUNT, MIXED, FIRST_ADVICE = range(3)


@kernel
def _keep_advice(tree: Tree, labels: Labels, forecast: Forecast) -> None:
    route = tree.route[0]
    count = route.core * tree.head[0].grid_size
    if tree.head[0].adaptive and FIRST_ADVICE + count <= ADVICE_SIZE:
        forecast.advice[COUNT] = count
        forecast.advice[MIXED] = unscale(labels.scaler, route.mixed)
        for index in range(count):
            advice = tree.advice[CLIPPED, index]
            forecast.advice[FIRST_ADVICE + index] = unscale(labels.scaler, advice)


@kernel
def _recall_advice(tree: Tree, labels: Labels, round: Round) -> float:
    """Put back what the trees advised when a late row was served, and return their mixture."""
    route, kept = tree.route[0], round.forecast.advice
    if not round.late or kept[COUNT] != route.core * tree.head[0].grid_size:
        return route.mixed
    for index in range(min(int(kept[COUNT]), ADVICE_SIZE - FIRST_ADVICE)):
        tree.advice[CLIPPED, index] = scale(labels.scaler, kept[FIRST_ADVICE + index])
    return scale(labels.scaler, kept[MIXED])


@kernel
def learn_located(
    tree: Tree, labels: Labels, x: Floats, mixed: float, z: float, weight: float
) -> None:
    route, head = tree.route[0], tree.head[0]
    if head.adaptive:
        weigh(tree, labels, tree.advice[CLIPPED][: route.core * head.grid_size], mixed, z, weight)
    train(tree, labels, z, weight)
    for index in range(len(tree.axes)):
        calibrate(tree.axes[index], x[tree.axes[index].column])


@entry
def run_tree(
    tree: Tree, labels_table: Table[Labels], values: Floats, rounds: Table[Round], learning: bool
) -> int:
    labels, route = labels_table[0], tree.route[0]
    for row in range(len(rounds)):
        round, x = rounds[row], values[row]
        locate(tree, x)
        if learning and (labels.request or is_cramped(tree)):
            return row
        prediction = advise(tree, labels)
        if not round.late:
            publish(labels, round.forecast, prediction, route.local_error)
        if not learning:
            _keep_advice(tree, labels, round.forecast)
            continue
        extend(tree)
        set_huber_delta(labels, round)
        mixed = _recall_advice(tree, labels, round)
        round.best_expert = math.nan
        round.best_pruning = (
            score_prunings(tree, labels, round) if tree.head[0].adaptive else math.nan
        )
        weight, is_played_down = count_row(labels, round)
        if not is_played_down:
            centre = prediction + labels.bias
            round.has_changed = follow_change(labels, round.y, centre, centre)
        z = admit(labels, round.y)
        if not math.isnan(z):
            if not is_played_down:
                note_error(labels, z - prediction, route.local_error)
                note_bias(labels, z - prediction)
            learn_located(tree, labels, x, mixed, z, weight)
    return len(rounds)


@entry
def find_places(tree: Tree, x: Floats, places: Floats) -> None:
    for index in range(len(places)):
        places[index] = position(tree.axes[index], x[tree.axes[index].column])


def pruning_through(tree: Tree, x: Floats, column: int) -> list[PruningCell] | None:
    places = np.zeros(len(tree.axes))
    find_places(tree, x, places)
    return pruning_along(tree, column, places)


class TreeLearner(TableLearner):
    def _start(self) -> None:
        spec = self._spec
        default = DEFAULT_NODES["grid" if spec.roots == "grid" else spec.learner]
        self._tree = pool.plant(spec, spec.max_nodes or default)
        # Recycling copies the tree, so it waits for rows in proportion to the tree's size.
        self._tend_every = int(self._tree.head[0].max_nodes) // 4

    def _add_columns(self, columns: Sequence[Column], first: int) -> None:
        new = [index for index in range(first, len(columns)) if can_be_axis(columns[index])]
        self._tree = pool.with_axes(self._tree, columns, new)

    def _run(self, values: Floats, rounds: Table[Round], learning: bool) -> int:
        return for_rows(run_tree, len(rounds))(self._tree, self._labels, values, rounds, learning)

    def _make_room(self) -> None:
        self._tree = pool.with_room(self._tree)

    def _tend(self) -> None:
        if self._tree.head[0].has_filled:
            self._tree = pool.recycled(self._tree)

    def _arrays(self) -> Arrays:
        return pool.arrays_of(self._tree)

    def _restore(self, arrays: Arrays) -> None:
        self._tree = pool.restored(self._tree, arrays, len(self._columns))

    @property
    def nodes(self) -> int:
        return int(self._tree.head[0].nodes) if self.rows else 0

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._tree)

    def experts(self) -> dict[str, float]:
        return {self._spec.learner: 1.0}

    def importance(self) -> Floats:
        return pool.importance(self._tree, len(self._columns))

    def pruning(self, x: Floats, column: int) -> list[PruningCell] | None:
        return pruning_through(self._tree, x, column)
