"""Tables that say a thing once for many rows: in a title, a header's level, or a first cell."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from chaintree.tables.cells import Cell, Line, counted, is_blank, quoted, text_of
from chaintree.tables.layout.body import Body, Section
from chaintree.tables.layout.header import Header
from chaintree.tables.layout.headings import year_in
from chaintree.tables.layout.lines import is_time
from chaintree.tables.layout.search import Candidate
from chaintree.tables.names import distinct_names, listed, match_names, sounds_like_an_id
from chaintree.tables.options import Notify
from chaintree.tables.parts import part_named

SERIES = "series"
_ROWS_COMPARED, _MOST_SECTIONS = 50_000, 10_000
_MOST_REPEATS = 0.1  # of a section's rows; more are transactions
# Titles that differ only from one page or period to the next name no series.
_PASSING = re.compile(r"\d+[-/.]\d+[-/.]\d+|\bpage \d", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A table with a header of one line."""

    headings: list[Cell]
    names: list[str]
    rows: Callable[[], Iterator[Line]]
    keys: int = 0  # how many of the first columns were added to name series

    @classmethod
    def of(cls, headings: Sequence[Cell], rows: Callable[[], Iterator[Line]]) -> "Layout":
        return cls(list(headings), distinct_names(map(text_of, headings)), rows)


def by_section(layout: Layout, body: Body, table: Candidate, notify: Notify) -> Layout | None:
    """Tables below one another that have other values for the same times get a column of names."""
    if not body.has_sections or not (titles := _titles_of_stacked(layout, body, table)):
        return None
    name, labels = _told_apart(titles)
    name = distinct_names([*layout.names, name])[-1]
    names = list(dict.fromkeys(labels))
    notify(
        f"the file has {counted(len(labels), 'table')} with the same times, one below another. "
        f"A column {quoted(name)} tells them apart: {listed(names, 5)}."
    )

    def rows() -> Iterator[Line]:
        for number, line in _numbered(body, table):
            if isinstance(line, Line):
                yield Line(line.number, [labels[number], *line.cells])

    return Layout([name, *layout.headings], [name, *layout.names], rows, keys=1)


def _numbered(body: Body, table: Candidate) -> Iterator[tuple[int, Line | Section]]:
    """Each part with the number of its section, which always starts with its titles."""
    number = -1
    for part in body.parts():
        if number < 0 and isinstance(part, Line):
            yield (number := 0), Section(body.first_titles)
        elif isinstance(part, Section):
            number += 1
        yield number, part


def _titles_of_stacked(layout: Layout, body: Body, table: Candidate) -> list[list[str]] | None:
    if not table.has_times:
        return None
    across = table.header.across.cells if table.header and table.header.across else {}
    labels = [
        at
        for at, name in enumerate(layout.names)
        if at not in across
        and (
            at in table.times
            or at not in table.values
            or part_named(name)
            or sounds_like_an_id(name)
        )
    ]
    titles: list[list[str]] = []
    seen: dict[int, tuple[int, int]] = {}  # by a row's labels: its section, and its cells
    later = shared = repeats = 0
    for number, part in _numbered(body, table):
        if isinstance(part, Section):
            titles.append(part.titles)
            if number >= _MOST_SECTIONS:
                return None
            continue
        key = hash(tuple(part.cells[at] for at in labels if at < len(part.cells)))
        cells = hash(tuple(part.cells))
        if key in seen:
            repeats += seen[key][0] == number
            shared += seen[key][0] != number and seen[key][1] != cells
            later += number > 0
        if key in seen or len(seen) < _ROWS_COMPARED:
            later += number > 0 and key not in seen
            seen[key] = number, cells
    is_stacked = 4 * shared > later and repeats <= _MOST_REPEATS * (len(seen) + shared)
    return titles if is_stacked else None


def _told_apart(titles: list[list[str]]) -> tuple[str, list[str]]:
    """A column's name, and each section's cell: what differs between their titles."""
    places = zip(*(reversed(own) for own in titles), strict=False)
    differing = [texts for texts in places if len(set(texts)) > 1][::-1]
    differing = [texts for texts in differing if not _PASSING.search(texts[0])] or differing
    if not differing:
        return "table", [f"table {number}" for number in range(1, len(titles) + 1)]
    starts, _, ends = zip(*(text.partition(": ") for text in differing[0]), strict=True)
    if len(differing) == 1 and len(set(starts)) == 1:
        return starts[0], list(ends)
    return "table", [", ".join(texts) for texts in zip(*differing, strict=True)]


def by_group(layout: Layout, header: Header, notify: Notify) -> Layout:
    """Under a header of fields and tickers, a row for each ticker, with a column for each field."""
    if not header.groups:
        return layout
    fields = [text_of(heading) for heading in layout.headings]
    keys = [()] * layout.keys + list(zip(*header.groups, strict=True))
    groups: dict[tuple[str, ...], dict[str, int]] = {}
    shared = []
    for at, (field, key) in enumerate(zip(fields, keys, strict=True)):
        if field and any(key) and fields.count(field) > 1:
            groups.setdefault(key, {}).setdefault(field, at)
        else:
            shared.append(at)
    own = list(dict.fromkeys(field for group in groups.values() for field in group))
    levels = [
        _level_name(level[0], [key[depth] for key in groups], layout.names)
        for depth, level in enumerate(header.groups)
    ]
    notify(
        f"the header has several levels, so each row was read as {len(groups):,}, one for each "
        f"{listed(levels)}: {listed([' '.join(key) for key in groups], 5)}."
    )

    def rows() -> Iterator[Line]:
        for number, cells in layout.rows():
            if any(map(text_of, cells[len(fields) :])):  # any cell may be under the wrong heading
                yield Line(number, cells)
                continue
            cells = cells + [""] * (len(fields) - len(cells))
            start = [cells[at] for at in shared]
            for key, group in groups.items():
                rest = [cells[group[field]] if field in group else "" for field in own]
                yield Line(number, [*start, *key, *rest])

    return Layout.of([*(layout.headings[at] for at in shared), *levels, *own], rows)


def _level_name(first_cell: str, labels: list[str], taken: list[str]) -> str:
    if first_cell and first_cell not in labels and first_cell not in taken:
        return first_cell
    if all(map(year_in, labels)):
        return "year"
    return "date" if all(map(is_time, labels)) else SERIES


def filled_down(layout: Layout, target: str | None, notify: Notify) -> Layout:
    """A label that a pivot table writes once holds for the rows under it.

    That shows in the next column, whose cells differ under each label and recur under the next.
    """
    top = [line.cells[layout.keys :] for line in islice(layout.rows(), 2)]
    if len(top) < 2:
        return layout
    filled = [[at for at, cell in enumerate(cells) if not is_blank(cell)] for cells in top]
    if not filled[0] or not filled[1]:
        return layout
    labels = range(layout.keys + filled[0][0], layout.keys + filled[1][0])
    is_target = any(at in labels for at in match_names([target or ""], layout.names))
    if not labels or is_target or not _recurs(layout, labels):
        return layout
    notify(
        f"empty cells in {listed(layout.names[labels.start : labels.stop])} were taken to repeat "
        "the cell above."
    )

    def rows() -> Iterator[Line]:
        above: list[Cell] = [""] * len(labels)
        for number, cells in layout.rows():
            own = cells[labels.start : labels.stop]
            count = next((at for at, cell in enumerate(own) if not is_blank(cell)), len(own))
            above = above[:count] + own[count:]
            yield Line(number, [*cells[: labels.start], *above, *cells[labels.stop :]])

    return replace(layout, rows=rows)


def _recurs(layout: Layout, labels: range) -> bool:
    earlier: set[Cell] = set()
    run: set[Cell] = set()
    later = recurring = 0
    for _, cells in islice(layout.rows(), _ROWS_COMPARED):
        if len(cells) <= labels.stop:
            continue
        if not all(map(is_blank, cells[labels.start : labels.stop])):
            earlier |= run
            run = set()
        cell = cells[labels.stop]
        if cell in run:
            return False
        run.add(cell)
        later, recurring = later + bool(earlier), recurring + (cell in earlier)
    return 2 * recurring > later


def with_ones(layout: Layout, target: str, *, is_needed: bool) -> tuple[Layout, str]:
    """A target of 1 in every row, and its name. `is_needed`: its own column has another use."""
    found = next(iter(match_names([target], layout.names)), None)
    if found is None or is_needed:
        name = distinct_names([*layout.names, target if found is None else "count"])[-1]

        def longer() -> Iterator[Line]:
            return (Line(number, [1, *cells]) for number, cells in layout.rows())

        return Layout([name, *layout.headings], [name, *layout.names], longer), name

    def rows() -> Iterator[Line]:
        for number, cells in layout.rows():
            before = cells[:found] + [""] * (found - len(cells))
            yield Line(number, [*before, 1, *cells[found + 1 :]])

    return replace(layout, rows=rows), target
