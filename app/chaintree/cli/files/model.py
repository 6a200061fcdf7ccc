"""A model in the command's own process, and a file's rows as it takes them."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from chaintree.cli.files.batches import batches
from chaintree.cli.files.data import Data
from chaintree.cli.files.leaks import watched
from chaintree.cli.kernels import compiling_for
from chaintree.errors import InvalidInput
from chaintree.learn.limits import Limits
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.spec import Spec
from chaintree.tables.columns import Column
from chaintree.tables.table import Table
from chaintree.tables.timeline.timeline import Example


@contextmanager
def local_model(spec: Spec, table: Table) -> Iterator[Model]:
    if fault := Limits().fault_in(dict.fromkeys(column.name for column in table.features), None):
        raise InvalidInput(f"{fault}. Leave columns out with --ignore")
    with compiling_for(spec):
        yield Model(spec)


def entries(data: Data, covariates: Sequence[Column], spec: Spec) -> Iterator[list[Entry]]:
    """In the order to learn them, under a progress bar."""
    for rows in watched(batches(data, covariates), data, covariates, spec):
        yield list(map(entry_of, rows))


def entry_of(row: Example) -> Entry:
    return Entry(row.x, row.y, time.time(), row.reference, weight=row.weight or 1.0)
