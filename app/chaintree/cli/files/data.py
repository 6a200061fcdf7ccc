"""A file to learn from: time series where it holds some, and else a plain table."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import click

from chaintree.cli.files.options import FileOptions, TimeOptions
from chaintree.cli.files.reader import Reader, known_from, surveyed
from chaintree.cli.terminal import progress_bar, warn
from chaintree.errors import InvalidInput
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.limits import Limits
from chaintree.learn.observation import validated
from chaintree.learn.spec import Spec
from chaintree.messages import Description
from chaintree.tables.cells import counted, quoted
from chaintree.tables.columns import Column
from chaintree.tables.doubts import hint_at_dates
from chaintree.tables.table import Table
from chaintree.tables.timeline.ends import Ends, cut_ends
from chaintree.tables.timeline.finding import find_timeline, open_database
from chaintree.tables.timeline.spacing import seconds_in
from chaintree.tables.timeline.timeline import Timeline
from chaintree.tables.timeline.wishes import NoTime, Unclear, Wishes


@dataclass(frozen=True)
class Data:
    table: Table
    timeline: Timeline | None = None
    time_is_optional: bool = False  # whether rows with no time are learned too
    events: Spec | None = None  # says how the rows are combined, if they are
    cut: Ends = field(default_factory=Ends)  # of those, the first is left out
    next_step: str | None = None  # its start, if the events end with a whole step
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
    aggregate = timing.aggregate or (model.spec.get("aggregate") if model else None)
    if options.reading.target is None and aggregate != "count":
        raise click.UsageError("Missing option '--target'.")
    reading = replace(
        options.reading,
        target=options.reading.target or "count",
        counts=aggregate == "count",
        types={**dict.fromkeys(timing.series, "category"), **options.reading.types},
        seeks_time=may_be_one,
        needs_time=bool(asking) or is_forecaster,
    )
    with ExitStack() as cleanup:
        table = cleanup.enter_context(surveyed(path, reading, known_from(model) if model else None))
        _check(table, model.spec["loss"] if model else options.model.loss)
        step = parse_duration(timing.step) if timing.step else None
        wishes = Wishes(timing.time, timing.series, step, aggregate, bool(asking), expects_more)
        data = Data(table)
        if model and is_forecaster:
            data = _for_forecaster(table, wishes, model, cleanup)
        elif may_be_one:
            data = _for_new_model(table, wishes, cleanup)
        yield _as_events(data, timing, model) if aggregate else data


def _as_events(data: Data, timing: TimeOptions, model: Description | None) -> Data:
    from chaintree.learn.series.aggregation.whole_steps import WholeSteps

    timeline, settled = data.timeline, model.spec if model else {}
    if not timeline:
        return data
    fields = {
        "time": timeline.time.name,
        "series": [column.name for column in timeline.series],
        "step": str(timeline.step),
        "aggregate": timeline.aggregate,
        "step_start": settled.get("step_start") or timing.step_start,
        "timezone": settled.get("timezone") or timing.timezone,
    }
    events = validated(Spec.model_validate, fields)
    Limits().check_spec(events)
    steps, latest = WholeSteps(events), timeline.time_at(timeline.last)
    steps.add([{timeline.time.name: latest}], [0.0])  # the steps are laid out at the first event

    def start_of(time: str) -> str:
        return steps.step_start(time) or time

    cut = cut_ends(timeline, start_of)
    if model and model.n and settled.get("aggregate"):  # it may have that step's earlier events
        cut = cut._replace(first=None)
    if cut.first:
        warn(f"the first step, from {cut.first.start}, is only partly there, and was left out.")
    if cut.last:
        warn(f"the last step, from {cut.last.start}, is only partly there, and is still open.")
        return replace(data, events=events, cut=cut)
    last = datetime.fromisoformat(start_of(latest))
    # Its middle, since steps differ in length.
    following = last + timedelta(seconds=1.5 * seconds_in(timeline.step))
    return replace(data, events=events, cut=cut, next_step=start_of(following.isoformat()))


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
