"""Brings a snapshot of any earlier version up to this one: one step for each version.

A step is deterministic, as every worker migrates the same checkpoint by itself.
"""

from collections.abc import Callable

from chaintree.errors import NewerFormat
from chaintree.learn.migrations import (
    ensemble_3,
    format_2,
    harmed_tables,
    revision_2,
    series_3,
    tables_3,
)
from chaintree.learn.numerics.records import require
from chaintree.learn.snapshot import FORMAT_VERSION, LEARNER_REVISION, Snapshot

Part = Callable[[Snapshot], Snapshot]

_PRESENT = {"format": FORMAT_VERSION, "revision": LEARNER_REVISION}
# In the order in which they run: the version that a step leads to, and its parts. A part is given
# every kind of model, and returns one that it has nothing to do with as it is.
_STEPS: tuple[tuple[str, int, tuple[Part, ...]], ...] = (
    ("format", 2, (format_2.migrate,)),
    ("revision", 2, (revision_2.migrate,)),
    ("format", 3, ()),
    (
        "revision",
        3,
        (tables_3.migrate, harmed_tables.migrate, series_3.migrate, ensemble_3.migrate),
    ),
)


def migrated(snapshot: Snapshot) -> Snapshot:
    header = snapshot.header
    for key, known in _PRESENT.items():
        require(type(header.get(key)) is int and header[key] >= 1, f"it has no {key}")
        if header[key] > known:
            raise NewerFormat(
                f"the model has {key} {header[key]}, and this version of chaintree reads up "
                f"to {known}: upgrade chaintree"
            )
    for key, version, parts in _STEPS:
        if header[key] < version:
            for part in parts:
                snapshot = part(snapshot)
            snapshot = Snapshot({**snapshot.header, key: version}, snapshot.arrays)
    return snapshot
