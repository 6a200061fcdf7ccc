"""Wide tables, which have a column for each time or for each series, read as long ones."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import islice

from chaintree.learn.features.dates import parse_clock, parse_moment
from chaintree.tables.cells import Line, counted, folded, holds_no_value, quoted, text_of
from chaintree.tables.layout.headings import Across, times_across, year_in
from chaintree.tables.layout.shapes import SERIES, Layout
from chaintree.tables.names import (
    distinct_names,
    is_unnamed,
    listed,
    match_names,
    sounds_like_a_date,
)
from chaintree.tables.notations import moment_from_number
from chaintree.tables.numbers import parse_number
from chaintree.tables.options import Notify, ReadOptions
from chaintree.tables.parts import part_named, unit_named_by

Sample = list[list[str]]  # the first values of each column

_SAMPLE_ROWS = 200
_MISSPELT = 0.75  # a target this like a column's name is a slip, and no name for the values
_FEWEST_UNASKED = 3


def long_layout(layout: Layout, options: ReadOptions, notify: Notify) -> Layout:
    """A table is taken for a wide one only if none of its columns is the target."""
    target = options.target
    if target is None or match_names([target], layout.names):
        return layout
    sample, across = _sample(layout), times_across(layout.headings)
    # Nobody meant a column of times or of names as the target.
    possible = [
        folded(name)
        for name, cells in zip(layout.names, sample, strict=True)
        if _are_numbers(cells) and not _hold_times(name, cells) and not part_named(name)
    ]
    if get_close_matches(folded(target), possible, 1, _MISSPELT):
        return layout
    # With no year beside them, M1, M2 and M3 are the names of series.
    has_year = any(map(_hold_years, layout.names, sample))
    if across and (across.name not in ("month", "quarter") or has_year):
        return _with_times_across(layout, sample, across, target, notify)
    return _with_series_across(layout, sample, options, target, notify) or layout


def _melted(
    wide: Layout, kept: list[int], across: Across, target: str, only: int | None = None
) -> Layout:
    """A row for each cell under `across`: the kept columns, that cell's heading, and the cell.

    With `only`, just the rows that have the target's name in that column are read.
    """
    names = [wide.names[at] for at in kept]
    if kept and across.name not in (SERIES, "month", "quarter") and not wide.headings[kept[0]]:
        names[0] = SERIES
    # Backwards, so that the target keeps its name if another column has the same.
    names = distinct_names([target, across.name, *names[::-1]])[::-1]
    width = len(wide.headings)

    def rows() -> Iterator[Line]:
        for number, cells in wide.rows():
            if any(map(text_of, cells[width:])):  # any cell may be under the wrong heading
                yield Line(number, cells)
                continue
            cells = cells + [""] * (width - len(cells))
            if only is None or folded(text_of(cells[only])) == folded(target):
                start = [cells[at] for at in kept]
                for at, heading in across.cells.items():
                    if cells[at] != "":
                        yield Line(number, [*start, heading, cells[at]])

    return Layout(list(names), names, rows)


def _with_times_across(
    layout: Layout, sample: Sample, across: Across, target: str, notify: Notify
) -> Layout:
    first, last = min(across.cells), max(across.cells)
    # Numbers after the last time are totals and means.
    kept = [
        at
        for at, cells in enumerate(sample)
        if at not in across.cells
        and (at < last or not _are_numbers(cells))
        and (at < first or text_of(layout.headings[at]))  # else it holds a neighbour's flags
    ]
    matches = (
        at
        for line in layout.rows()
        for at in kept
        if at < len(line.cells) and folded(text_of(line.cells[at])) == folded(target)
    )
    only = next(matches, None)
    rows = "" if only is None else f", in the rows whose {quoted(layout.names[only])} is that"
    notify(
        f"there is no column {quoted(target)}, so it names the values under the "
        f"{counted(len(across.cells), 'heading')} from {quoted(across.cells[first])} "
        f"to {quoted(across.cells[last])}{rows}."
    )
    return _melted(layout, kept, across, target, only)


def _with_series_across(
    layout: Layout, sample: Sample, options: ReadOptions, target: str, notify: Notify
) -> Layout | None:
    names = layout.names
    dates = [at for at, cells in enumerate(sample) if _hold_times(names[at], cells)]
    # Beside a date, MO and MN are likelier two states than the month and the minute.
    parts = [
        at for at, name in enumerate(names) if part_named(name) and (len(name) > 2 or not dates)
    ]
    parts += [at for at, cells in enumerate(sample) if _hold_part(layout, at, cells)]
    times = sorted({*dates, *parts})
    set_aside = match_names([*options.ignore, *filter(None, [options.weight])], names)
    values = {
        at: cells
        for at, cells in enumerate(sample)
        if at >= layout.keys and at not in (*times, *set_aside) and not _is_aside(layout, at)
    }
    if not times or len(values) < 2 or not all(map(_are_numbers, values.values())):
        return None
    if not _are_alike(list(values.values()), options.needs_time):
        return None
    notify(
        f"there is no column {quoted(target)}, so it names the values of "
        f"{len(values):,} series, one in each column: {listed([names[at] for at in values], 5)}."
    )
    across = Across(SERIES, {at: names[at] for at in values})
    return _melted(layout, sorted({*range(layout.keys), *times, *set_aside}), across, target)


def _is_aside(layout: Layout, at: int) -> bool:
    return folded(text_of(layout.headings[at])).removesuffix("s") in (
        "",
        "note",
        "remark",
        "comment",
    )


def _hold_years(name: str, cells: Sequence[str]) -> bool:
    return part_named(name) == "year" or (
        is_unnamed(name) and bool(cells) and all(map(year_in, cells))
    )


def _hold_part(layout: Layout, at: int, cells: Sequence[str]) -> bool:
    """Whether a column holds years, months or quarters, though its heading does not say so."""
    named = sum(bool(unit_named_by(cell)) for cell in cells)
    return _hold_years(layout.names[at], cells) or 2 * named > len(cells)


def _sample(layout: Layout) -> Sample:
    lines = list(islice(layout.rows(), _SAMPLE_ROWS))
    texts = (
        [text_of(line.cells[at]) for line in lines if at < len(line.cells)]
        for at in range(len(layout.headings))
    )
    return [[text for text in column if not holds_no_value(text)] for column in texts]


def _hold_times(name: str, cells: Sequence[str]) -> bool:
    dates = sum(
        any(parse_moment(cell)) or (":" in cell and bool(parse_clock(cell))) for cell in cells
    )
    if 2 * dates > len(cells):
        return True
    numbers = [float(cell) for cell in cells if cell.replace(".", "", 1).isdecimal()]
    return sounds_like_a_date(name) and bool(numbers) and all(map(moment_from_number, numbers))


def _are_numbers(cells: Sequence[str]) -> bool:
    """True of an empty column too: a series may start late."""
    return 2 * sum(bool(parse_number(cell)) for cell in cells) >= len(cells)


def _are_alike(columns: Sequence[Sequence[str]], is_asked: bool) -> bool:
    """Whether these could be one quantity, and not a price, a temperature and a flag."""
    filled = [cells for cells in columns if cells]
    flags = sum(set(cells) == {"0", "1"} for cells in filled)
    has_large = any(len(set(cells)) > _SAMPLE_ROWS / 10 for cells in filled)
    if flags and has_large and len(filled) < 5 * flags:
        return False
    wholes = {all(map(str.isdigit, cells)) for cells in filled}
    return is_asked or (len(columns) >= _FEWEST_UNASKED and len(wholes) == 1)
