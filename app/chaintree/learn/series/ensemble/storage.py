"""The shared state in a snapshot."""

import numpy as np

from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.records import require, stored
from chaintree.learn.series import named
from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.experts import table as experts
from chaintree.learn.snapshot import Arrays

_PLAIN = ("head", "groups", "weights", "events", "by_steps", "sources", "spreads")
_MIXTURES = "shared.mixtures"
LARGEST_COUNT = 2**61


def save(shared: Shared) -> Arrays:
    fields = (*_PLAIN, "mixtures", "shares")
    arrays = {f"shared.{name}": getattr(shared, name).copy() for name in fields}
    names = named.save_names(list(experts.EXPERTS), _MIXTURES)
    return arrays | names | experts.save(shared.experts)


def restore(fresh: Shared, arrays: Arrays) -> Shared:
    """`fresh` is of the same spec, grid and columns."""
    parts = {name: stored(arrays, f"shared.{name}", getattr(fresh, name)) for name in _PLAIN}
    parts["experts"] = experts.restore(fresh.experts, arrays)
    shared = _with_mixtures(fresh._replace(**parts), arrays)
    for field in ("grid", "loss", "bound", "seed"):
        require((shared.head[field] == fresh.head[field]).all(), f"its {field} is not its spec's")
    for field in ("column", "is_category", "numeric", "input"):
        require((shared.sources[field] == fresh.sources[field]).all(), "its covariates are muddled")
    head, sources = shared.head[0], shared.events["source"]
    require(0 <= sources.min() <= sources.max() < max(len(fresh.sources), 1), "an event is wrong")
    counts = (head.rows, head.examples, head.cost_trials, head.timeline.copies, head.timeline.steps)
    require(0 <= min(counts) <= max(counts) < LARGEST_COUNT, "a count is wrong")
    return shared


def _with_mixtures(shared: Shared, arrays: Arrays) -> Shared:
    """Experts are matched by name. A new one has no weight until it has earned some."""
    count, now, then = named.places(arrays, _MIXTURES, list(experts.EXPERTS))
    require(count, "its mixtures have no expert")
    saved = stored(arrays, _MIXTURES, ml_poly.create(count, len(shared.mixtures)))
    saved_shares = stored(arrays, "shared.shares", shared.shares, *shared.shares.shape[:2], count)
    mixtures, shares = np.zeros_like(shared.mixtures), np.zeros_like(shared.shares)
    for field in saved.dtype.names or ():
        if saved[field].ndim == 1:
            mixtures[field] = saved[field]
        else:
            mixtures[field][:, now] = saved[field][:, then]
    # With no errors of its own yet, a newcomer would make all the others look poor.
    new = [place for place in range(shares.shape[2]) if place not in now]
    mixtures["squares"][:, new] = saved["squares"].max(axis=1, keepdims=True)
    shares[..., now] = saved_shares[..., then]
    return shared._replace(mixtures=mixtures, shares=shares)
