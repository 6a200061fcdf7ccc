"""Opens a table's learner, or any model's scores, in which an earlier revision overflowed.

Each part that holds a number that is not finite starts afresh, and is named in the header's
`started_afresh`. The rest is kept. This runs after `tables_3`, on the layout of revision 3.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaintree.errors import DamagedModel
from chaintree.learn import states
from chaintree.learn.auto import memory
from chaintree.learn.auto.state import Core
from chaintree.learn.experts import network
from chaintree.learn.experts.forest.state import REFITTED
from chaintree.learn.experts.linear import memory as linear
from chaintree.learn.experts.linear.model import LEVEL_PRIOR
from chaintree.learn.numerics.records import is_finite
from chaintree.learn.paper import pool
from chaintree.learn.scaling.labels import create_labels
from chaintree.learn.snapshot import Arrays, Snapshot
from chaintree.learn.spec import Spec

Repair = tuple[str, Arrays]  # what the part is called, and its new arrays


def migrate(snapshot: Snapshot) -> Snapshot:
    header, arrays = snapshot
    try:
        with np.errstate(all="ignore"):
            repairs = list(_repairs(header["spec"], arrays))
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedModel("the model is inconsistent: it is not of revision 2") from error
    if not repairs:
        return snapshot
    named = [*header.get("started_afresh", []), *dict.fromkeys(name for name, _ in repairs)]
    mended = {key: array for _, part in repairs for key, array in part.items()}
    return Snapshot({**header, "started_afresh": named}, arrays | mended)


def _repairs(given: Any, arrays: Arrays) -> Iterator[Repair]:
    for name, array in arrays.items():
        if name.startswith("scores.") and not is_finite(array):
            yield "some of the scores", {name: _made_finite(array, np.zeros_like(array))}
    if "labels" not in arrays:
        return
    # A lone series' table learner has the default spec.
    spec = Spec(seed=given["seed"]) if given.get("time") else Spec.model_validate(given)
    if _is_harmed(arrays, "labels"):
        labels = _made_finite(arrays["labels"], create_labels(spec))
        labels["rows"] = 0
        yield "the usual size of the errors", {"labels": labels}
    if _is_harmed(arrays, "tree."):
        tree = pool.arrays_of(pool.plant(spec, int(arrays["tree.head"][0].max_nodes)))
        yield "the chaining tree", tree | {"tree.axes": arrays["tree.axes"]}
    if spec.learner == "auto":
        yield from _components(spec, arrays)
        yield from _groves(arrays)


def _components(spec: Spec, arrays: Arrays) -> Iterator[Repair]:
    fresh = memory.create(spec)
    for field in Core.__annotations__:
        if not is_finite(arrays[f"auto.{field}"]):
            yield f"the {field.replace('_', ' ')}", states.save(fresh.core[field], f"auto.{field}")
    for number in range(len(fresh.filters)):
        if _is_harmed(arrays, name := f"filter.{number}.weights"):
            yield "the filters of drifting effects", {name: np.zeros_like(arrays[name])}
    if _is_harmed(arrays, "line."):
        numbers, factors = (range(len(arrays[f"line.{part}"])) for part in ("scalers", "drifts"))
        line = linear.widen(fresh.line, numbers, dict.fromkeys(factors, LEVEL_PRIOR))
        yield "the linear model", linear.save(line, "line")
    for name, blank in (("network", network.create(spec.seed)), ("corrector", fresh.corrector)):
        if _is_harmed(arrays, f"{name}."):
            inputs = range(len(arrays[f"{name}.scalers"]))
            yield f"the {name}", network.save(network.widen(blank, inputs), name)


def _groves(arrays: Arrays) -> Iterator[Repair]:
    """A harmed grove is cut back to bare roots. Each repair includes those before it."""
    fields = [f"forest.{field}" for field in ("groves", "trees", "nodes", "usage", "targets")]
    if all(is_finite(arrays[field]) for field in fields):
        return
    groves, trees, nodes, usage, targets = (arrays[field].copy() for field in fields)
    for which, grove in enumerate(groves):
        edges = np.r_[0, np.cumsum(trees["used"])]
        start, end, count = edges[grove.first], edges[grove.end], grove.end - grove.first
        if all(map(is_finite, (nodes[start:end], usage[which], targets[which]))):
            continue
        nodes = np.delete(nodes, slice(start + count, end))
        nodes[start : start + count] = 0
        nodes["variance"][start : start + count] = grove.root_prior * (grove.kind != REFITTED)
        trees["used"][grove.first : grove.end] = 1
        usage["promise"][which] = usage["importance"][which] = 0.0
        targets[which] = np.where(np.isfinite(targets[which]), targets[which], 0.0)
        grove.restarted_at = arrays["forest.head"][0].rows
        name = grove["name"].tobytes().rstrip(bytes(1)).decode()
        parts = (groves, trees, nodes, usage, targets)
        yield f"the {name} grove", dict(zip(fields, parts, strict=True))


def _is_harmed(arrays: Arrays, prefix: str) -> bool:
    return not all(is_finite(array) for name, array in arrays.items() if name.startswith(prefix))


def _made_finite(old: NDArray[Any], fresh: NDArray[Any]) -> NDArray[Any]:
    new = old.copy()
    for name in old.dtype.names or ():
        new[name] = _made_finite(old[name], fresh[name])
    if old.dtype.kind == "f":
        new[...] = np.where(np.isfinite(old), old, fresh)
    return new
