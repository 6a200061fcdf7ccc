"""Telling the user how a file was read."""

from chaintree.cli.files.data import Data
from chaintree.cli.terminal import indented, printable
from chaintree.learn.features.durations import DAY, HOUR, MINUTE, WEEK, Duration
from chaintree.tables.cells import counted, text_of
from chaintree.tables.columns import Column
from chaintree.tables.names import listed
from chaintree.tables.timeline.timeline import Timeline

_ORDERS = {
    "in order": "the rows were in time order already",
    "newest first": "the rows came newest first, and were put in time order",
    "by series": "the rows came series by series, and were put in time order",
    "mixed": "the rows were out of order, and were put in time order",
}
_UNITS = {"week": WEEK, "day": DAY, "hour": HOUR, "minute": MINUTE, "second": 1}


def describe_file(data: Data) -> str:
    table = data.table
    rows = counted(table.rows, "row")
    return printable(f"Read {rows} from {table.source.name} ({table.grid.description})")


def describe_columns(data: Data) -> list[str]:
    table = data.table
    columns = [c for c in table.columns if c.kind != "empty" or text_of(table.headings[c.index])]
    return indented([(c.name, *_about(c, data.timeline)) for c in columns], "<<<")


def describe_time(data: Data) -> list[str]:
    """What was chosen as the time and the series, or why nothing was."""
    timeline = data.timeline
    if not timeline:
        line = f"Taken as a plain table, in the file's order, since {data.objection}."
        return [printable(line)] if data.objection else []
    first, last = (short_time(timeline.time_at(end)) for end in (timeline.first, timeline.last))
    step = f"{length_of(timeline.step)} ({timeline.step})"
    if timeline.aggregate:
        step += f", each the {timeline.aggregate} of its rows"
    names = listed([column.name for column in timeline.series])
    lines = [
        f"Time: {timeline.time}, from {first} to {last}, in steps of {step}.",
        f"Series: {len(timeline.names):,} series, named by {names}." if names else "Series: one.",
        f"Order: {_ORDERS[timeline.file_order()]}.",
    ]
    return list(map(printable, lines))


def length_of(step: Duration, count: int = 1) -> str:
    """
    >>> length_of(Duration(seconds=900)), length_of(Duration(months=3), 8)
    ('15 minutes', '8 quarters')
    """
    months = {"year": 12, "quarter": 3, "month": 1}
    size, units = (step.months, months) if step.months else (step.seconds, _UNITS)
    for name, unit in units.items():
        if size % unit == 0:
            return counted(count * int(size // unit), name)
    return f"{count * size:g} seconds"


def short_time(time: str) -> str:
    return time.removesuffix("T00:00:00")


def _about(column: Column, timeline: Timeline | None) -> tuple[str, str]:
    reading = column.describe()
    remarks = [f"the {column.role}"] * (column.role in ("target", "reference", "weight"))
    if timeline and column in timeline.series:
        return "category", "names the series"
    if timeline and column in timeline.row_numbers:
        return "left out, as it only numbers the rows", ""
    if timeline and column.name in timeline.time.columns:
        remarks.append("the time" if len(timeline.time.parts) == 1 else "part of the time")
    if (missing := column.unknown - column.corrupt) > 0:
        remarks.append(f"{missing:,} missing")
    if column.corrupt:
        remarks.append(f"{column.corrupt:,} unreadable")
    return reading, ", ".join(remarks)
