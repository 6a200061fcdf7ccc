"""Batches of checked rows: how they are learned, and the whole steps that events make."""

import time
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from chaintree.intake.batches import Batch
from chaintree.learn.forecast_query import names_in
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry, Row
from chaintree.learn.series.aggregation.whole_steps import WholeSteps
from chaintree.learn.spec import Spec

Batches = Iterable[Sequence[Entry]]
Steps = tuple[list[Row], list[float]]

_NO_STEPS: Steps = ([], [])


def learn_batch(model: Model, rows: Sequence[Entry]) -> list[float]:
    """What was predicted for each row before it was learned."""
    features = [row.x for row in rows]
    columns = Batch(features).columns()
    model.resolve_facts(columns or features)
    if not columns:
        return model.learn(rows)
    y, reference, weight = np.array([(row.y, row.reference, row.weight) for row in rows], float).T
    predictions: list[float] = model.learn_columns(
        columns, y, rows[0].time, reference, weight
    ).tolist()
    return predictions


def whole_steps(spec: Spec, events: Batches, *, closes_last: bool = False) -> Iterator[list[Entry]]:
    """The steps that a model with this spec makes of events in time order.

    A step's reference is its events', combined as their labels are.
    """
    ours, theirs = WholeSteps(spec), None

    def entries(steps: Steps, references: Steps) -> list[Entry]:
        features = [spec.time or "", *spec.series]
        said = {names_in(x, features): y for x, y in zip(*references, strict=True) if y == y}
        now = time.time()
        return [
            Entry(x, y, now, said.get(names_in(x, features))) for x, y in zip(*steps, strict=True)
        ]

    for batch in events:
        rows, references = [row.x for row in batch], [row.reference for row in batch]
        if not theirs and spec.aggregate != "count" and any(r is not None for r in references):
            theirs = WholeSteps(spec)
        closed = ours.add(rows, [row.y for row in batch])
        others = theirs.add(rows, np.array(references, float).tolist()) if theirs else _NO_STEPS
        if found := entries(closed, others):
            yield found
    if closes_last and (found := entries(ours.close(), theirs.close() if theirs else _NO_STEPS)):
        yield found
