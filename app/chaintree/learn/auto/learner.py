"""`auto` as a learner: the upkeep between rows, and what it reports."""

from collections.abc import Sequence

import numpy as np

from chaintree.learn import states
from chaintree.learn.auto import advice as at
from chaintree.learn.auto import effort, memory
from chaintree.learn.auto.experts import NOISE_FACTOR, REFITTED_GROVE
from chaintree.learn.auto.inputs import FIRST_FEATURE
from chaintree.learn.auto.run import run_auto
from chaintree.learn.experts.forest.memory import recycle
from chaintree.learn.features.columns import Column
from chaintree.learn.numerics.compiling import for_rows
from chaintree.learn.numerics.records import Floats, Table, require
from chaintree.learn.paper import pool
from chaintree.learn.paper.axes import can_be_axis
from chaintree.learn.paper.cells import Tree
from chaintree.learn.paper.learner import pruning_through
from chaintree.learn.reports import PruningCell
from chaintree.learn.rounds import Round, rounds_for_queries
from chaintree.learn.snapshot import Arrays
from chaintree.learn.table_learner import TableLearner

# Dyadic cells are of little use beyond this many features, so `adaptive` gets the best few.
MOST_AXES = 3
# They are chosen again each time that the rows have grown fourfold. Other features must matter this
# much more, as `adaptive` then starts again.
FIRST_CHOICE, CLEARLY_BETTER = 256, 1.25
RECYCLE_FOREST_EVERY, RECYCLE_ADAPTIVE_EVERY = 4096, 16_384
# A forest under this cap is cheap to recycle, and has little room to follow drift without it.
SMALL_CAP = 65_536


class AutoLearner(TableLearner):
    _tend_every = FIRST_CHOICE

    def _start(self) -> None:
        self._state = memory.widen(memory.create(self._spec), [])

    def _add_columns(self, columns: Sequence[Column], first: int) -> None:
        self._state, tree = memory.widen(self._state, columns), self._state.adaptive
        new = [index for index in range(first, len(columns)) if can_be_axis(columns[index])]
        self._use(pool.with_axes(tree, columns, new[: MOST_AXES - len(tree.axes)]))

    def _run(self, values: Floats, rounds: Table[Round], learning: bool) -> int:
        return for_rows(run_auto, len(rounds))(self._state, self._labels, values, rounds, learning)

    def _make_room(self) -> None:
        self._state = memory.make_room(self._state)

    def _tend(self) -> None:
        effort.review(self._state, self.rows)
        periods = self.rows // FIRST_CHOICE
        if periods.bit_count() == 1 and periods.bit_length() % 2:  # a power of 4
            self._choose_axes()
        if self.rows % RECYCLE_FOREST_EVERY == 0 or memory.cap_of(self._spec) < SMALL_CAP:
            recycle(self._state.forest)
        if self.rows % RECYCLE_ADAPTIVE_EVERY == 0 and self._state.adaptive.head[0].has_filled:
            self._use(pool.recycled(self._state.adaptive))

    def _choose_axes(self) -> None:
        importance, tree = self.importance(), self._state.adaptive
        usable = [index for index, column in enumerate(self._columns) if can_be_axis(column)]
        best = sorted(usable, key=lambda index: -importance[index])[:MOST_AXES]
        if importance[best].sum() > CLEARLY_BETTER * importance[tree.axes["column"]].sum():
            self._state.core[0].earlier_prunings += tree.cells[0].best_regret
            self._use(
                pool.with_axes(memory.create_adaptive(self._spec), self._columns, sorted(best))
            )

    def _use(self, adaptive: Tree) -> None:
        self._state = self._state._replace(adaptive=adaptive)

    def _arrays(self) -> Arrays:
        return memory.save(self._state)

    def _restore(self, arrays: Arrays) -> None:
        self._state = memory.restore(self._state, arrays)
        require(len(self._state.adaptive.axes) <= MOST_AXES, "its tree has too many axes")

    @property
    def nodes(self) -> int:
        forest = self._state.forest
        # The last grove's bare roots are left out, so that an upgrade does not change the count.
        last = forest.groves[NOISE_FACTOR]
        used = forest.trees["used"][: last.end if last.refits_done else last.first]
        return int(used.sum() + self._state.adaptive.head[0].nodes) if self.rows else 0

    @property
    def nbytes(self) -> int:
        return states.nbytes(self._state)

    def experts(self) -> dict[str, float]:
        # The final weights are not stored, and any prediction works them out.
        self._run(np.full((1, len(self._columns)), np.nan), rounds_for_queries(1, 1), False)
        core, (ours, adaptive) = self._state.core[0], self._state.context[0].final_weights
        shares = np.zeros(at.SIZE)
        shares[at.BASE : at.CENTRE] = ours * core.centre_mixture.weight[: at.CENTRE - at.BASE]
        shares[: at.BASE] = shares[at.BASE] * core.base_mixture.weight[: at.BASE]
        shares[at.ADAPTIVE] = adaptive
        if not np.isfinite(shares).all():  # from a file that was tampered with
            shares[:] = 1 / len(at.NAMES)
        return {name: float(shares[place]) for place, name in at.NAMES.items()}

    def importance(self) -> Floats:
        gains = self._state.forest.usage["importance"][REFITTED_GROVE, FIRST_FEATURE:]
        return np.bincount(self._state.sources["column"], gains, len(self._columns)).astype(float)

    def pruning(self, x: Floats, column: int) -> list[PruningCell] | None:
        return pruning_through(self._state.adaptive, x, column)
