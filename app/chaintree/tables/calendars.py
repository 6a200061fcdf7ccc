"""What periods show only as a whole column: which of them count, and how weeks are numbered."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from chaintree.learn.features.dates import DATES_REMEMBERED
from chaintree.learn.features.periods import Weeks, period_in, period_number, weeks_with
from chaintree.tables.cells import Cell, Line, quoted, text_of
from chaintree.tables.columns import Column
from chaintree.tables.evidence import Evidence
from chaintree.tables.kinds import finest_period
from chaintree.tables.layout.headings import year_in
from chaintree.tables.layout.shapes import Layout
from chaintree.tables.options import Notify

_LAST_WEEK = 53


def finest_rows(layout: Layout, evidence: Sequence[Evidence], notify: Notify) -> Layout | None:
    """Where one column lists years, quarters and months, the longer periods are only totals."""
    mixed = ((at, unit) for at, found in enumerate(evidence) if (unit := finest_period(found)))
    at, finest = next(mixed, (0, None))
    if finest is None:
        return None
    notify(
        f"column {quoted(layout.names[at])} has periods of several lengths. Only the rows of a "
        f"{finest} were read."
    )

    @lru_cache(maxsize=DATES_REMEMBERED)
    def is_longer(cell: Cell) -> bool:
        period = period_in(text_of(cell))
        return period.unit != finest if period else bool(year_in(text_of(cell)))

    def rows() -> Iterator[Line]:
        return (line for line in layout.rows() if not any(map(is_longer, line.cells[at : at + 1])))

    return replace(layout, rows=rows)


def settle_weeks(
    columns: Sequence[Column],
    evidence: Sequence[Evidence],
    layout: Layout,
    given: Weeks | None,
    notify: Notify,
) -> Weeks | None:
    """The years that have a week 53 show on which day weeks start. Gives it, unless it is ISO's."""
    year = next((column for column in columns if column.part == "year"), None)
    for column in columns:
        found = evidence[column.index]
        years = found.long_years if column.kind == "datetime" or column.notation == "YYYYWW" else ()
        if year and column.part in ("week", "period") and not years:
            is_short = column.kind == "number" and column.high != _LAST_WEEK
            years = () if is_short else _long_years(layout, year.index, column.index)
        is_weekly = column.part in ("week", "period") or column.notation == "YYYYWW"
        if not (is_weekly or found.periods["week"]):
            continue
        shown = weeks_with(years)
        column.weeks = given or shown
        if shown != "monday" and not given:
            start = (
                "with the Sunday's week that has 1 January, so that weeks 53 and 1 may share a date"
                if shown == "1 january"
                else f"on {shown.title()}s"
            )
            odd = min(year for year in years if weeks_with([year]) != "monday")
            notify(
                f"column {quoted(column.name)} has a week 53 in {odd}, which ISO 8601 has not. "
                f"Weeks were taken to start {start}; --weeks changes that."
            )
    return next((column.weeks for column in columns if column.weeks != "monday"), None)


def _long_years(layout: Layout, year: int, week: int) -> set[int]:
    rows = (cells for _, cells in layout.rows() if len(cells) > max(year, week))
    last = (row for row in rows if period_number(text_of(row[week]), "week") == _LAST_WEEK)
    return {int(text) for row in last if (text := year_in(text_of(row[year])))}
