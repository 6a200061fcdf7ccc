"""The shared state's memory: made for a grid, widened for new covariates, and grown."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from chaintree.learn.experts import grove, least_squares
from chaintree.learn.experts.forest.state import Node, Tree
from chaintree.learn.features.columns import Column
from chaintree.learn.features.values import CODE, INSTANT, NUMBER
from chaintree.learn.losses import loss_of
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.records import Table, resized, table
from chaintree.learn.rounds import Forecast
from chaintree.learn.scores.arithmetic import LARGEST
from chaintree.learn.series.ensemble.prediction import FIRST_END
from chaintree.learn.series.ensemble.state import (
    GROUPS_IN_A_BUCKET,
    TRIAL,
    Group,
    Head,
    Shared,
    Workspace,
)
from chaintree.learn.series.ensemble.versions import COPIES, VERSIONS, Copies, Weights
from chaintree.learn.series.experts import groves, lines
from chaintree.learn.series.history.errors import Totals
from chaintree.learn.series.history.states import CHANNELS
from chaintree.learn.series.intervals import conformal, spread
from chaintree.learn.series.terms import example as at
from chaintree.learn.series.terms.covariates import Source
from chaintree.learn.series.terms.example import Example, Prediction
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.spec import Spec

# The groves' depths keep them far below this. It sets the memory for their windows of rows.
DEFAULT_NODES = 1_000_000
RESIDUAL_NODES = 0.6  # the residual grove's share
WINDOW = 2**14
# The mixture's first weights. The rules that a short history already makes good have the most.
FIRST_WEIGHTS = (0.2, 0.2, 0.2, 0.2, 0.05, 0.15, 0.0)
SPARE = 32


def create(spec: Spec, grid: Table[Grid]) -> Shared:
    heads = table(Head)
    head = heads[0]
    heads["grid"], heads["loss"] = grid, loss_of(spec)
    head.bound, head.seed, head.crowd = spec.bound or LARGEST, spec.seed, 1.0
    head.timeline.frontiers[:] = NEVER
    ml_poly.start(heads["table_mixture"], 2)
    count = GROUPS_IN_A_BUCKET * ((int(grid[0].horizon) - 1).bit_length() + 1)
    cap, keys = spec.max_nodes or DEFAULT_NODES, len(spec.series)
    residual_nodes, inputs = int(RESIDUAL_NODES * cap), _inputs(keys, table(Source, 0))
    residual = grove.create(
        groves.RESIDUAL_GROVE, _with_forecast(inputs), residual_nodes, WINDOW, spec.seed
    )
    effects = grove.create(groves.COVARIATE_GROVE, inputs, cap - residual_nodes, WINDOW, spec.seed)
    return Shared(
        heads,
        _groups(count),
        _weights(count),
        np.tile(lines.TERM_PRIOR * np.eye(at.LAG_TERMS), (count, CHANNELS, 1, 1)),
        table(Totals, int(grid[0].horizon)),
        table(Source, 0),
        np.zeros(0),
        np.full(keys, -1),
        residual,
        copies_for(residual),
        effects,
        copies_for(effects),
    )


def widen(shared: Shared, spec: Spec, columns: Sequence[Column]) -> Shared:
    """For these columns in all. New ones come last, and their terms start with no weight."""
    covariates = []
    for index, column in enumerate(columns):
        if column.feature in spec.series:
            shared.key_columns[spec.series.index(column.feature)] = index
        elif column.feature != spec.time and column.role != INSTANT:
            covariates.append((index, column.role))
    if len(covariates) == len(shared.sources):
        return shared
    sources = resized(shared.sources, len(covariates))
    numeric, place = 0, groves.CALENDAR_INPUTS + len(spec.series)
    for number, (index, role) in enumerate(covariates):
        source, is_numeric = sources[number], role == NUMBER and numeric < at.MOST_NUMERIC
        source.column, source.is_category = index, role == CODE
        source.numeric, source.input = numeric if is_numeric else -1, place
        numeric, place = numeric + is_numeric, place + 1 + is_numeric
    before, width = shared.covariances.shape[2], at.FIRST_NUMERIC + at.TERMS_FOR_A_NUMBER * numeric
    covariances = resized(shared.covariances, len(shared.groups), CHANNELS, width, width)
    new = np.arange(before, width)
    priors = np.where(new < at.FIRST_NUMERIC, lines.EFFECT_PRIOR, lines.TERM_PRIOR)
    covariances[:, :, new, new] = priors
    inputs = _inputs(len(spec.series), sources)
    return shared._replace(
        sources=sources,
        spreads=resized(shared.spreads, numeric),
        covariances=covariances,
        residual_grove=grove.widen(shared.residual_grove, _with_forecast(inputs)),
        covariate_grove=grove.widen(shared.covariate_grove, inputs),
    )


def with_room(shared: Shared) -> Shared:
    residual, effects = map(grove.make_room, (shared.residual_grove, shared.covariate_grove))
    return shared._replace(
        residual_grove=residual,
        residual_copies=copies_for(residual, shared.residual_copies),
        covariate_grove=effects,
        covariate_copies=copies_for(effects, shared.covariate_copies),
    )


def copies_for(state: grove.State, old: Copies | None = None) -> Copies:
    """With room for the grove's largest tree in the place of each."""
    count, room = len(state.trees), int(state.trees["capacity"].max())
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


def workspace(shared: Shared) -> Workspace:
    return Workspace(
        table(Example, TRIAL + 1),
        table(Prediction, 2 * TRIAL + 1),
        table(Forecast, 2),
        np.zeros((2 * TRIAL + 1, shared.residual_grove.inputs.shape[1])),
        np.zeros(at.MOST_TERMS),
        np.zeros(SPARE),
    )


def _groups(count: int) -> Table[Group]:
    groups = table(Group, count)
    groups["noise"] = groups["usual_error"] = groups["spread_noise"] = 1.0
    ml_poly.start(groups["mixture"], len(at.EXPERTS))
    ml_poly.start(groups["final"], 2)
    least_squares.start(groups["spread"], spread.PRIOR)
    groups["spread"]["covariance"][:, spread.CONSTANT, spread.CONSTANT] = spread.CONSTANT_PRIOR
    conformal.start(groups["scores"])
    return groups


def _weights(count: int) -> Table[Weights]:
    weights = cast("Table[Weights]", table(Weights, VERSIONS * count).reshape(VERSIONS, count))
    weights["experts"], weights["grove"] = FIRST_WEIGHTS, 0.5
    weights["low"], weights["high"] = -FIRST_END, FIRST_END
    return weights


def _inputs(keys: int, sources: Table[Source]) -> list[bool]:
    """Whether each input of the covariates' grove is a category."""
    inputs = [False] * groves.CALENDAR_INPUTS + [True] * keys
    for is_category, numeric in zip(sources["is_category"], sources["numeric"], strict=True):
        inputs += [bool(is_category)] + [False] * int(numeric >= 0)
    return inputs


def _with_forecast(inputs: list[bool]) -> list[bool]:
    return [False] * groves.FIRST_ROW_INPUT + inputs
