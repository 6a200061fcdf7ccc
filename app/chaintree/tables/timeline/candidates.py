"""The columns that may give a table's time, and those that may name its series."""

from chaintree.tables.columns import Column
from chaintree.tables.names import listed, sounds_like_an_id, words_in
from chaintree.tables.table import Table
from chaintree.tables.timeline.sources import TimeSource, named_sources, possible_sources
from chaintree.tables.timeline.wishes import NoTime, Wishes

_MOST_NAMING, _MOST_SOURCES = 40, 8
_COORDINATES = frozenset({"lat", "latitude", "lon", "lng", "long", "longitude"})


def time_candidates(table: Table, wishes: Wishes) -> list[list[TimeSource]]:
    if wishes.settled:
        return [[wishes.settled]]
    if wishes.time is not None:
        return [named_sources(_date_of(wishes.time, table), table.features)]
    if groups := possible_sources(table.features)[:_MOST_SOURCES]:
        return groups
    # Asked for a forecast, years are years under any name.
    years = [column for column in table.features if column.notation in ("years", "YYYYMM")]
    if wishes.is_asked and (years := [column for column in years if column.is_whole]):
        return [[TimeSource(column.name, {"date": column})] for column in years[:_MOST_SOURCES]]
    raise NoTime(
        f"no column holds dates. Give --time COLUMN; the columns are "
        f"{listed([column.name for column in table.columns])}"
    )


def _date_of(name: str, table: Table) -> str:
    """A column of times of day has been joined to its dates, and goes by their name."""
    joined = {c.time_of_day.name.casefold(): c.name for c in table.features if c.time_of_day}
    names = [joined.get(part.strip().casefold(), part) for part in name.split(",")]
    return ",".join(dict.fromkeys(names))


def series_candidates(table: Table) -> list[Column]:
    """The likeliest first. The hour or the month would make 24 or 12 series of one."""
    columns = [
        column
        for column in table.features
        if _may_be_name(column) and column.part in (None, "period")
    ]
    # Shops are numbered from 1 up, and their floor areas are not.
    columns.sort(key=lambda column: -1 if is_likely_name(column) else column.high - column.low)
    return columns[:_MOST_NAMING]


def _may_be_name(column: Column) -> bool:
    if column.kind == "number" and not column.counts_rows:
        return column.is_whole or not _COORDINATES.isdisjoint(words_in(column.name))
    return column.kind in ("category", "boolean")


def is_likely_name(column: Column) -> bool:
    return column.kind == "category" or sounds_like_an_id(column.name)
