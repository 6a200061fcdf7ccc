"""What is known of the future: the coming values of covariates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from chaintree.cli.files.data import Data
from chaintree.cli.files.options import FileOptions, FutureOptions
from chaintree.cli.files.reader import Reader, known_from_spec, surveyed
from chaintree.cli.files.specs import known_ahead, past_columns, spec_for
from chaintree.cli.terminal import printable, warn
from chaintree.errors import InvalidInput
from chaintree.learn.forecast_query import names_in
from chaintree.learn.observation import Row
from chaintree.learn.spec import Spec
from chaintree.tables.cells import counted
from chaintree.tables.columns import Column
from chaintree.tables.names import find_column, listed
from chaintree.tables.options import Known, ReadOptions
from chaintree.tables.timeline.timeline import Timeline


class Future:
    """The rows of a --future file. Without a column for the series, a row holds for all of them."""

    def __init__(self) -> None:
        self.filled: set[str] = set()  # the covariates that have a value in some row
        self.named_by: list[str] = []
        self._rows: dict[tuple[str, ...], list[Row]] = defaultdict(list)

    def read(self, path: str, options: ReadOptions, spec: Mapping[str, Any], known: Known) -> None:
        with surveyed(path, options, known) as table:
            reader, untimed = Reader(table, spec), 0
            if not reader.time:
                wanted = known.habits.time_columns or [spec["time"]]
                raise InvalidInput(
                    f"--future: {table.source.name} needs the time, in {listed(wanted)}. Its "
                    f"columns are {listed([column.name for column in table.columns])}"
                )
            self.named_by = [column.name for column in reader.series]
            for x in (x for chunk in table.chunks() for x in reader.rows(chunk)):
                if x[spec["time"]] is None:
                    untimed += 1
                    continue
                self._rows[names_in(x, self.named_by)].append(x)
                self.filled.update(name for name, value in x.items() if value is not None)
        self.filled -= {spec["time"], *spec["series"]}
        if untimed:
            warn(f"--future: skipped {counted(untimed, 'row')} with no time.")
        if not self.filled and not self.named_by:
            warn("--future has no values for any column that the model can use.")

    @property
    def names(self) -> set[tuple[str, ...]]:
        """Those in its columns for the series."""
        return set(self._rows)

    def rows_for(self, key: Row) -> list[Row]:
        own = self._rows.get(names_in(key, self.named_by), [])
        return [x | key for x in own]


def future_for(
    data: Data,
    timeline: Timeline,
    options: FileOptions,
    ahead: FutureOptions,
    *,
    trusts_known: bool,
) -> tuple[list[Column], Future]:
    """The covariates to use, and the --future file. `trusts_known`: --known needs no values."""
    future, covariates = Future(), timeline.covariates
    if ahead.future:
        spec = spec_for(data, options, covariates).model_dump()
        types = {
            c.name: c.kind if c.kind in ("category", "datetime") else "number" for c in covariates
        }
        reading = ReadOptions(decimal=options.reading.decimal, dates=options.reading.dates)
        future.read(ahead.future, reading, spec, known_from_spec(spec, types, has_learned=False))
    filled = future.filled | {column.name for column in timeline.filled_in_future()}
    names = [column.name for column in data.table.features]
    said = {names[find_column(name, names, "--known")] for name in ahead.known}
    unfilled = [c.name for c in covariates if c.name in said - filled]
    if unfilled and not trusts_known:
        warn(
            f"--known: there are no future values for {listed(unfilled)}. Give them in --future, "
            "or in rows with no target at the file's end."
        )
    past = past_columns(data, options)
    if both := sorted(said & past):
        raise InvalidInput(f"--known and --past contradict each other for {listed(both)}")
    used = (filled | said if trusts_known else filled) | past
    return [column for column in covariates if column.name in used], future


def describe_known(timeline: Timeline, used: Sequence[Column], spec: Spec) -> list[str]:
    known = known_ahead(used, spec)
    past = [column.name for column in used if column.name not in known]
    lines = [f"Known ahead, and used: {listed(known)}."] * bool(known)
    lines += [f"Known only afterwards, and used by their past: {listed(past)}."] * bool(past)
    if others := [column.name for column in timeline.covariates if column not in used]:
        lines.append(
            f"Left out, as not known ahead: {listed(others, 20)}. To use one, give its future "
            "values in --future (for a backtest, --known COLUMN is enough), or give --past COLUMN."
        )
    return list(map(printable, lines))
