"""River and scikit-learn allow a weight of 0, which leaves its row out."""

from itertools import compress
from typing import Any

from chaintree.intake.batches import Batch, to_numbers, to_weights
from chaintree.regressor import Regressor


def learn_weighted(regressor: Regressor, X: Any, y: Any, weight: Any, field: str) -> None:
    """`field` is what the library calls the weights."""
    if weight is None:
        regressor.learn_many(X, y)
        return
    weights = to_weights(weight, len(X), field, zeros=True)
    if not (kept := weights > 0).all():
        X, y = list(compress(Batch(X).rows(), kept)), to_numbers(y, "y", len(kept), gaps=True)[kept]
    regressor.learn_many(X, y, weight=weights[kept])
