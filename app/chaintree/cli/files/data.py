"""A file to learn from: time series where it holds some, and else a plain table."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

from chaintree.cli.files.options import FileOptions
from chaintree.cli.files.reader import Reader, known_from, surveyed
from chaintree.cli.terminal import progress_bar, warn
from chaintree.errors import InvalidInput
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.limits import Limits
from chaintree.messages import Description
from chaintree.tables.cells import counted, quoted
from chaintree.tables.columns import Column
from chaintree.tables.doubts import hint_at_dates
from chaintree.tables.table import Table
from chaintree.tables.timeline.finding import find_timeline, open_database
from chaintree.tables.timeline.timeline import Timeline
from chaintree.tables.timeline.wishes import NoTime, Unclear, Wishes


@dataclass(frozen=True)
class Data:
    table: Table
    timeline: Timeline | None = None
    time_is_optional: bool = False  # whether rows with no time are learned too
    objection: str = ""  # why a table with dates in it is not taken for time series

    @property
    def covariates(self) -> list[Column]:
        return self.timeline.covariates if self.timeline else self.table.features


@contextmanager
def opened(
    path: str,
    options: FileOptions,
    model: Description | None = None,
    *,
    asking: str | None = None,
    expects_more: bool = False,
) -> Iterator[Data]:
    """A model that exists has settled how.

    `asking` is a flag of the command that needs time series. `expects_more` is as in `Wishes`.
    """
    timing = options.timing
    asking = asking or timing.first_flag()
    if asking and options.no_time:
        raise InvalidInput(f"--no-time and {asking} contradict each other")
    is_forecaster = bool(model and model.spec.get("time"))
    may_be_one = not (model or options.no_time) and options.model.learner in (None, "auto")
    if asking and not model and not may_be_one:
        raise InvalidInput(f"{asking} needs --learner auto")
    reading = replace(
        options.reading,
        types={**dict.fromkeys(timing.series, "category"), **options.reading.types},
        seeks_time=may_be_one,
        needs_time=bool(asking) or is_forecaster,
    )
    with ExitStack() as cleanup:
        table = cleanup.enter_context(surveyed(path, reading, known_from(model) if model else None))
        _check(table, model.spec["loss"] if model else options.model.loss)
        step = parse_duration(timing.step) if timing.step else None
        wishes = Wishes(
            timing.time, timing.series, step, timing.aggregate, bool(asking), expects_more
        )
        if model and is_forecaster:
            yield _for_forecaster(table, wishes, model, cleanup)
        elif may_be_one:
            yield _for_new_model(table, wishes, cleanup)
        else:
            yield Data(table)


def _for_new_model(table: Table, wishes: Wishes, cleanup: ExitStack) -> Data:
    try:
        timeline = _timeline(table, wishes, cleanup)
    except Unclear as objection:
        if wishes.is_asked:
            raise
        _hint_at_dates(table, [])
        return Data(table, objection="" if isinstance(objection, NoTime) else str(objection))
    _hint_at_dates(table, timeline.time.columns)
    return Data(table, timeline, time_is_optional=not wishes.is_asked)


def _for_forecaster(table: Table, wishes: Wishes, model: Description, cleanup: ExitStack) -> Data:
    reader, is_optional = Reader(table, model.spec), model.spec["time_optional"]
    may_be_plain = is_optional and not wishes.is_asked
    if lacking := reader.lacking():
        if may_be_plain:
            return Data(table)
        raise InvalidInput(
            f"model {model.name} needs a column {quoted(lacking)}, and there is none"
        )
    step = model.spec["step"] and parse_duration(model.spec["step"])
    wishes = replace(wishes, series=tuple(model.spec["series"]), step=step, settled=reader.time)
    try:
        return Data(table, _timeline(table, wishes, cleanup), is_optional)
    except Unclear:
        if may_be_plain:
            return Data(table)
        raise


def _timeline(table: Table, wishes: Wishes, cleanup: ExitStack) -> Timeline:
    database = cleanup.enter_context(open_database())
    with progress_bar("Sorting", table.rows) as bar:
        return find_timeline(database, table, wishes, warn, bar.update)


def _hint_at_dates(table: Table, used: list[str]) -> None:
    for column in table.features:
        if column.name not in used and (hint := hint_at_dates(column)):
            warn(hint)


def _check(table: Table, loss: str | None) -> None:
    """Refuse a file that cannot be learned, before any of it is."""
    target = table.target
    if not table.rows:
        raise InvalidInput(f"{table.source.name} has a header and no rows")
    if not target.filled:
        raise InvalidInput(f"no row has a value for {quoted(target.name)}")
    if loss == "logistic" and (others := target.some_numbers - {0, 1}):
        raise InvalidInput(
            f"the logistic loss needs a target of 0 or 1, and {quoted(target.name)} has "
            f"{min(others):g}"
        )
    if len(table.features) > Limits.max_features:
        raise InvalidInput(
            f"the file has {counted(len(table.features), 'feature')}, more than the limit of "
            f"{Limits.max_features:,}. Leave columns out with --ignore"
        )
    if any(column.role == "weight" and column.low <= 0 for column in table.columns):
        for row in (row for chunk in table.chunks() for row in chunk):
            if row.y is not None and row.weight is not None and row.weight <= 0:
                raise InvalidInput(
                    f"{table.grid.unit} {row.line}: a weight must be above 0, and this one is "
                    f"{row.weight:g}. To leave a row out, empty its target"
                )
