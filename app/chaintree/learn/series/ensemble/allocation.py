"""The shared state's memory: made for a grid, widened for new covariates, and grown."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chaintree.learn import states
from chaintree.learn.experts import least_squares
from chaintree.learn.features.columns import Column
from chaintree.learn.features.values import CODE, INSTANT, NUMBER
from chaintree.learn.losses import loss_of
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.records import Table, resized, table
from chaintree.learn.rounds import Forecast
from chaintree.learn.scores.arithmetic import LARGEST
from chaintree.learn.series.ensemble.state import (
    TRIAL,
    Group,
    Head,
    Prediction,
    Shared,
    Weights,
    Workspace,
)
from chaintree.learn.series.experts import table as experts
from chaintree.learn.series.experts.case import KINDS, Shape
from chaintree.learn.series.experts.events import SLOTS, Event
from chaintree.learn.series.experts.versions import VERSIONS
from chaintree.learn.series.history.errors import Totals
from chaintree.learn.series.intervals import conformal, spread
from chaintree.learn.series.intervals.shape import laplace_quantile
from chaintree.learn.series.prior import network
from chaintree.learn.series.terms.covariates import CALENDAR_INPUTS, Source
from chaintree.learn.series.terms.example import MOST_NUMERIC, MOST_TERMS, Example
from chaintree.learn.series.time.grid import Grid
from chaintree.learn.series.time.jumps import NEVER
from chaintree.learn.spec import Spec


def create(spec: Spec, grid: Table[Grid]) -> Shared:
    heads = table(Head)
    head, horizon = heads[0], int(grid[0].horizon)
    heads["grid"], heads["loss"] = grid, loss_of(spec)
    head.bound, head.seed, head.crowd = spec.bound or LARGEST, spec.seed, 1.0
    head.timeline.frontiers[:] = NEVER
    count = KINDS * ((horizon - 1).bit_length() + 1)
    groups, weights, events = (
        table(Group, count),
        _versions(Weights, count),
        _versions(Event, SLOTS),
    )
    least_squares.start(groups["spread"], spread.FIRST_VARIANCE)
    conformal.start(groups["scores"])
    weights["low"], weights["high"] = map(laplace_quantile, conformal.TRACKED_LEVELS)
    weights["wanted"] = laplace_quantile(spec.quantile or 0.5)
    mixtures, sources = ml_poly.create(len(experts.EXPERTS), count), table(Source, 0)
    return Shared(
        heads,
        groups,
        weights,
        mixtures,
        np.tile(mixtures["weight"], (VERSIONS, 1, 1)),
        experts.create(_shape(spec, count, sources)),
        events,
        table(Totals, horizon),
        sources,
        np.zeros(0),
        np.full(len(spec.series), -1),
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
    numeric, place = 0, CALENDAR_INPUTS + len(spec.series)
    for number, (index, role) in enumerate(covariates):
        source, is_numeric = sources[number], role == NUMBER and numeric < MOST_NUMERIC
        source.column, source.is_category = index, role == CODE
        source.numeric, source.input = numeric if is_numeric else -1, place
        numeric, place = numeric + is_numeric, place + 1 + is_numeric
    return shared._replace(
        sources=sources,
        spreads=resized(shared.spreads, numeric),
        experts=experts.widen(shared.experts, _shape(spec, len(shared.groups), sources)),
    )


def with_room(shared: Shared) -> Shared:
    return shared._replace(experts=experts.make_room(shared.experts))


def workspace(shared: Shared) -> Workspace:
    inputs = len(_categories(len(shared.key_columns), shared.sources))
    predictions: Any = table(Prediction, (TRIAL + 1) * KINDS).reshape(-1, KINDS)
    return Workspace(
        network.create(network.shipped_weights()),
        np.full(2, NEVER),
        table(Example, TRIAL + 1),
        predictions,
        table(Forecast, 2),
        np.zeros((TRIAL + 1, inputs)),
        np.zeros(MOST_TERMS + inputs),
    )


def nbytes(shared: Shared, work: Workspace) -> int:
    """Without the prior's weights, which all models share."""
    return states.nbytes((shared, work)) - work.prior.weights.nbytes


def _versions(record: Any, count: int) -> Any:
    return table(record, VERSIONS * count).reshape(VERSIONS, count)


def _shape(spec: Spec, groups: int, sources: Table[Source]) -> Shape:
    numeric = int((sources["numeric"] >= 0).sum()) if len(sources) else None
    return Shape(spec, groups, numeric, _categories(len(spec.series), sources))


def _categories(keys: int, sources: Table[Source]) -> list[bool]:
    inputs = [False] * CALENDAR_INPUTS + [True] * keys
    for is_category, numeric in zip(sources["is_category"], sources["numeric"], strict=True):
        inputs += [bool(is_category)] + [False] * int(numeric >= 0)
    return inputs
