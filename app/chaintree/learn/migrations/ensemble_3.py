"""Revision 2 to 3: what a forecaster's series teach together. This runs after `series_3`."""

from chaintree.learn.migrations.fields import copy_by_name
from chaintree.learn.numerics.records import require, table
from chaintree.learn.series.ensemble.state import Head
from chaintree.learn.snapshot import Snapshot


def migrate(snapshot: Snapshot) -> Snapshot:
    header, arrays = snapshot
    if "series" not in header:
        return snapshot
    require("shared.head" in arrays, "it is not of revision 2")
    head = copy_by_name(table(Head), arrays["shared.head"])
    head["grid"] = arrays["timing"]["grid"]
    return Snapshot(header, arrays | {"shared.head": head})
