"""The state of `auto`: made, widened, grown, saved and restored, a component at a time."""

from collections.abc import Sequence

import numpy as np

from chaintree.learn import states
from chaintree.learn.auto import advice as at
from chaintree.learn.auto import effort, experts, extras, inputs
from chaintree.learn.auto.state import FILTER_RATES, MORE_TERMS, Context, Core, State
from chaintree.learn.experts import least_squares, neighbours, network, nlms, rare_events
from chaintree.learn.experts.forest import memory as forest_memory
from chaintree.learn.experts.forest import storage as forest_storage
from chaintree.learn.experts.linear import memory as linear
from chaintree.learn.experts.residuals import autoregression, clock
from chaintree.learn.features.columns import Column
from chaintree.learn.mixing import calibration, ml_poly
from chaintree.learn.numerics.records import Table, table
from chaintree.learn.paper import pool
from chaintree.learn.paper.cells import Tree
from chaintree.learn.scaling import drift
from chaintree.learn.snapshot import Arrays
from chaintree.learn.spec import Spec

# With its window and its tables, 25 MB at most, and about half that for 20 numeric features.
DEFAULT_NODES = 400_000
ADAPTIVE_SHARE = 0.1
NODES_FOR_A_LEVEL = 4
# About minus the logarithm of the final mixture's smaller prior.
FINAL_COMPLEXITY = 4.0
# The variances of the two gains. The first starts at 0, and the second at 1.
CORRECTOR_PRIOR, IMPUTATION_PRIOR = 0.1, 0.05
# The fields of the core that check what is restored. For the others, being finite is enough.
_CHECKED = {"residuals": autoregression, "clock": clock, "drift": drift, "calibration": calibration}


def cap_of(spec: Spec) -> int:
    return spec.max_nodes or DEFAULT_NODES


def create(spec: Spec) -> State:
    """With no inputs yet."""
    adaptive, later = create_adaptive(spec), list(experts.LATER_GROVES)
    if spec.loss == "squared":  # which wants the centre as it is
        tail = experts.TAIL - experts.BASE_GROVES
        later[tail] = later[tail]._replace(trees=0)
    groves = [grove.settings for grove in experts.GROVES] + later
    nodes = cap_of(spec) - int(adaptive.head[0].max_nodes)
    return State(
        create_core(),
        linear.create(cap_of(spec) // NODES_FOR_A_LEVEL),
        tuple(nlms.create(1, rate) for rate in FILTER_RATES),
        forest_memory.create(groves, nodes, seed=spec.seed),
        extras.create(spec.seed),
        network.create(spec.seed + 1, network.QUICK),
        adaptive,
        inputs.sources_of([]),
        np.zeros(0, np.int64),
        -1,
        table(Context),
        np.zeros(0),
        np.zeros(0),
        np.zeros(0, np.int64),
    )


def create_adaptive(spec: Spec) -> Tree:
    return pool.plant(spec, int(ADAPTIVE_SHARE * cap_of(spec)))


def create_core() -> Table[Core]:
    core = table(Core)
    ml_poly.start(core["base_mixture"], at.BASE)
    ml_poly.start(core["centre_mixture"], at.CENTRE - at.BASE)
    ml_poly.start(core["loss_mixture"], at.OURS - at.CALIBRATED)
    core["final_mixer"]["complexity"] = FINAL_COMPLEXITY
    core["residuals"] = autoregression.create(MORE_TERMS)
    core["calibration"] = calibration.create()
    core["neighbours"] = neighbours.create()
    least_squares.start(core["corrector_gain"], CORRECTOR_PRIOR)
    least_squares.start(core["imputation"], IMPUTATION_PRIOR)
    core["imputation"]["weights"] = 1.0
    core["is_table"] = core["autoregression_every"] = 1  # all parts work until the first review
    return core


def widen(state: State, columns: Sequence[Column]) -> State:
    sources = inputs.sources_of(columns)
    line = linear.widen(state.line, inputs.numbers_of(sources), inputs.categories_of(sources))
    is_category, ordered = inputs.category_flags(sources), inputs.ordered_inputs(sources)
    return state._replace(
        line=line,
        filters=tuple(nlms.widen(each, len(line.z)) for each in state.filters),
        forest=forest_memory.widen(state.forest, is_category),
        extras=extras.widen(state.extras, ordered[inputs.FIRST_FEATURE :]),
        corrector=network.widen(state.corrector, ordered),
        kinds=inputs.event_kinds(sources, columns),
        filled=np.zeros(len(is_category)),
        sources=sources,
        clock_column=inputs.clock_column_of(columns),
        context=table(Context),
        x=np.zeros(len(is_category)),
        asked=np.zeros(len(columns), np.int64),
    )


def make_room(state: State) -> State:
    forest = state.forest
    return state._replace(
        line=linear.make_room(state.line),
        forest=forest_memory.make_room(forest) if forest.head["needs_room"][0] else forest,
        adaptive=pool.with_room(state.adaptive),
    )


def save(state: State) -> Arrays:
    arrays = linear.save(state.line, "line") | forest_storage.save(state.forest, "forest")
    for field in Core.__annotations__:
        arrays |= states.save(state.core[field], f"auto.{field}")
    for number, each in enumerate(state.filters):
        arrays |= nlms.save(each, f"filter.{number}")
    arrays |= network.save(state.corrector, "corrector")
    return arrays | extras.save(state.extras) | pool.arrays_of(state.adaptive)


def restore(fresh: State, arrays: Arrays) -> State:
    core = table(Core)
    for field in Core.__annotations__:
        component = _CHECKED.get(field, states)
        core[field] = component.restore(fresh.core[field], arrays, f"auto.{field}")
    for field, reader in (("neighbours", neighbours), ("events", rare_events)):
        reader.restore(core[field], arrays, f"auto.{field}", len(fresh.x))
    fresh, filters = fresh._replace(core=core), enumerate(fresh.filters)
    effort.choose_noise_inputs(fresh)  # a setting, which the stored forest must agree with
    return fresh._replace(
        line=linear.restore(fresh.line, arrays, "line"),
        filters=tuple(nlms.restore(each, arrays, f"filter.{number}") for number, each in filters),
        forest=forest_storage.restore(fresh.forest, arrays, "forest"),
        extras=extras.restore(fresh.extras, arrays),
        corrector=network.restore(fresh.corrector, arrays, "corrector"),
        adaptive=pool.restored(fresh.adaptive, arrays, len(fresh.asked)),
    )
