"""The warning of a column that gives the target away."""

import shlex
from collections.abc import Iterable, Iterator, Sequence

from chaintree.cli.files.data import Data
from chaintree.cli.files.specs import known_ahead
from chaintree.cli.terminal import warn
from chaintree.evaluation.leaks import LeakCheck, leak_in_words
from chaintree.learn.spec import Spec
from chaintree.tables.columns import Column
from chaintree.tables.timeline.timeline import Example


def watched(
    batches: Iterable[list[Example]], data: Data, covariates: Sequence[Column], spec: Spec
) -> Iterator[list[Example]]:
    """Passes the batches on, and warns at their end."""
    numbers = known_ahead([column for column in covariates if column.kind == "number"], spec)
    timeline = data.timeline
    features = [column.name for column in timeline.series] if timeline else None
    check = LeakCheck(numbers, features, len(timeline.names) if timeline else 1)
    for rows in batches:
        check.add((row.x, row.y) for row in rows)
        yield rows
    for names in check.leaks():
        flags = " ".join(f"--ignore {shlex.quote(name)}" for name in names)
        warn(f"{leak_in_words(names)}: give {flags}.")
