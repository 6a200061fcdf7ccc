"""Small streams, and every kind of model, for the promises that all must keep."""

import numpy as np

from chaintree import Regressor
from chaintree.learn import archive
from chaintree.learn.snapshot import Snapshot

LEARNERS = {
    "auto": {"learner": "auto"},
    "adaptive": {"learner": "adaptive"},
    "chaining": {"learner": "chaining"},
    "grid": {"learner": "adaptive", "roots": "grid", "bound": 3.0, "horizon": 16},
    "zero": {"learner": "chaining", "roots": "zero"},
}
LOSSES = {
    "squared": {"loss": "squared"},
    "absolute": {"loss": "absolute"},
    "huber": {"loss": "huber"},
    "pinball": {"loss": "pinball", "quantile": 0.9},
    "logistic": {"loss": "logistic"},
}


def mixed_stream(rows, loss="squared", seed=0):
    """Two numbers, one with gaps, a category and a flag."""
    rng = np.random.default_rng(seed)
    a, b, gap = rng.random((3, rows))
    shop = rng.integers(3, size=rows)
    y = np.sin(6 * a) + b**2 - shop / 3 + rng.normal(0, 0.2, rows)
    X = [
        {"a": a, "b": b if gap > 0.1 else None, "shop": "nse"[shop], "open": gap > 0.5}
        for a, b, gap, shop in zip(*(column.tolist() for column in (a, b, gap, shop)), strict=True)
    ]
    return X, (y > 0).astype(float) if loss == "logistic" else y


def trained(rows=300, **spec):
    model = Regressor(**spec)
    model.learn_many(*mixed_stream(rows, spec.get("loss"), seed=1))
    return model


def state_of(model):
    """The model's whole file, but for the times at which rows were learned."""
    header, arrays = archive.loads(model.__getstate__()["file"])
    arrays = {name: array.copy() for name, array in arrays.items()}
    for timed in (
        arrays["scores.results"],
        arrays["scores.points"],
        arrays["scores.state"]["present"],
    ):
        timed["time"] = 0
    arrays["scores.state"]["totals"]["longest_pause"] = 0
    del arrays["feed"]
    return archive.dumps(Snapshot(dict(sorted(header.items())), arrays))
