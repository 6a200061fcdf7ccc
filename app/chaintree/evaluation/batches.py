"""A batch of checked rows, learned by the fastest way that its shape allows."""

from collections.abc import Sequence

import numpy as np

from chaintree.intake.batches import Batch
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry


def learn_batch(model: Model, rows: Sequence[Entry]) -> list[float]:
    """What was predicted for each row before it was learned."""
    columns = Batch([row.x for row in rows]).columns()
    if not columns:
        return model.learn(rows)
    y, reference, weight = np.array([(row.y, row.reference, row.weight) for row in rows], float).T
    predictions: list[float] = model.learn_columns(
        columns, y, rows[0].time, reference, weight
    ).tolist()
    return predictions
