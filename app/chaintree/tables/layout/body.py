"""The rows under a header, apart from the comments, notes, totals and other tables among them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from chaintree.tables.cells import COMMENT, Grid, Line, counted, folded, holds_no_value, text_of
from chaintree.tables.layout.header import Header
from chaintree.tables.layout.lines import Profile, is_time
from chaintree.tables.layout.search import Candidate

_MOST_HELD = 50
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt):?")


class Section(NamedTuple):
    """The start of further rows, under titles or under the header once more."""

    titles: list[str]


class Body:
    def __init__(self, grid: Grid, table: Candidate, header: Header, *, is_to_learn: bool) -> None:
        """Totals and notes would mislead a learner. In a file to predict, they may be rows."""
        self._grid, self._table, self._header = grid, table, header
        self._is_to_learn = is_to_learn
        self._repeats = [line.cells for line in header.lines]
        self._texts = [line.texts for line in header.lines]
        self._probes = sorted({*table.values[:1], *table.values[-1:]})
        self.first_titles = [_title(line) for line in table.above[-_MOST_HELD:]]
        if table.header and (own := self._own_heading(table.header)):
            self.first_titles.append(own)
        self.has_sections = False
        self.remarks: list[str] = []  # on what the last full reading left out

    def rows(self) -> Iterator[Line]:
        """Rows as they are, of any length."""
        return (part for part in self.parts() if isinstance(part, Line))

    def parts(self) -> Iterator[Line | Section]:
        reading = _Reading()
        held = None  # a line that is the totals, unless more rows follow
        is_label = not self._is_to_learn  # whether "Total" is an ordinary value
        totals: list[int] = []
        subtotal = None
        for part in self._parts(reading):
            if isinstance(part, Section):
                self.has_sections |= reading.has_rows
                totals += [held.number] if held and len(totals) < _MOST_HELD else []
            else:
                reading.has_rows = True
                if held:
                    yield held
                    subtotal, is_label = held.number, True
                if not is_label and _says_total(part):
                    held = part
                    continue
            held = None
            yield part
        totals += [held.number] if held else []
        self.remarks = list(self._remarks(reading, totals, subtotal))

    def _remarks(self, read: "_Reading", totals: list[int], subtotal: int | None) -> Iterator[str]:
        unit = self._grid.unit
        for number in totals:
            yield f"{unit} {number} holds totals, and was skipped."
        if subtotal:
            yield (
                f"{unit} {subtotal} looks like a subtotal, and was kept as a row. If it is one, "
                "remove all such rows from the file."
            )
        if read.notes:
            yield (
                f"{counted(read.notes, unit)} of text among or under the rows, from {unit} "
                f"{read.first_note} on, held no row, and went unread."
            )
        if read.foreign_rows:
            yield (
                f"{unit} {read.first_foreign} starts another table, and "
                f"{counted(read.foreign_rows, 'row')} went unread; --header-line picks a table."
            )

    def _parts(self, reading: "_Reading") -> Iterator[Line | Section]:
        """Most lines are plainly rows. The others are held until it is clear what follows them."""
        held: list[Profile] = []
        last = self._header.last_line
        for line in self._grid.lines():
            if line.number <= last:
                continue
            is_plain = self._is_plain(line)
            if is_plain and not held and not reading.is_foreign:
                yield line
                continue
            held.append(Profile(line))
            if is_plain or len(held) >= _MOST_HELD:
                yield from self._judged(held, reading)
                held = []
        yield from self._judged(held, reading)

    def _is_plain(self, line: Line) -> bool:
        cells = line.cells
        if not self._probes or len(cells) <= self._probes[-1] or cells in self._repeats:
            return False
        for at in self._probes:
            cell = cells[at]
            if isinstance(cell, str) and not (cell[-1:].isdigit() or cell[:1].isdigit()):
                return False
        return not (isinstance(cells[0], str) and COMMENT.match(cells[0]))

    def _judged(self, held: list[Profile], reading: "_Reading") -> Iterator[Line | Section]:
        repeats = [line.number for line in held if line.filled and self._is_header(line)]
        last_repeat = max(repeats, default=0)
        for line in held:
            if not line.filled:
                reading.is_apart |= not self._table.is_double_spaced
            elif line.number in repeats:
                if own := self._own_heading(line):
                    reading.titles.append(own)
                reading.is_foreign, reading.is_apart, reading.is_new = False, False, True
            elif self._is_comment(line):
                reading.add_title(line)
            elif self._is_note(line, reading, is_above_header=line.number < last_repeat):
                reading.add_title(line)
                reading.is_new = True
                if line.number > last_repeat:  # or it is plainly a title
                    reading.notes, reading.first_note = (
                        reading.notes + 1,
                        reading.first_note or line.number,
                    )
            elif reading.is_apart and self._heads_another_table(line):
                reading.is_foreign, reading.is_apart = True, False
                reading.first_foreign = reading.first_foreign or line.number
            else:
                if reading.is_foreign:
                    reading.foreign_rows += 1
                else:
                    if reading.is_new:
                        yield Section(reading.titles)
                    yield Line(line.number, line.cells)
                reading.titles, reading.is_apart, reading.is_new = [], False, False

    def _is_header(self, line: Profile) -> bool:
        if line.texts in self._texts or self._own_heading(line):
            return True
        # The header that was found among comments has lost its mark.
        bare = [text for text in (COMMENT.sub("", line[0]).strip(), *line.texts[1:]) if text]
        return bool(COMMENT.match(line[0])) and bare in self._texts

    def _own_heading(self, line: Profile) -> str:
        """The first cell of a header like ours, where a stacked table may have its title."""
        ours = self._table.header
        if not ours or not self._table.has_times or line.texts[1:] != ours.texts[1:]:
            return ""
        return line[0] if len(line.filled) > 1 and 0 not in line.values else ""

    def _is_comment(self, line: Profile) -> bool:
        """In a table of text alone, "#fff" starts a row."""
        separator = self._grid.separator
        fits = len(line.cells) == len(self._header.headings) and len(line.filled) > 1
        is_row = fits and separator != " " and not line[0].startswith("# ")
        return line.is_comment(separator) and not is_row

    def _is_note(self, line: Profile, reading: "_Reading", *, is_above_header: bool) -> bool:
        table, width = self._table, len(self._header.headings)
        if not self._is_to_learn or not table.rows or table.is_one_column:
            return False
        if len(line.filled) == 1 and not line.values:
            at = line.filled[0]
            is_target = at < width and folded(text_of(self._header.headings[at])) in table.wanted
            return at <= table.rows[0].filled[0] and not is_target
        if any(is_time(line[at]) for at in table.times) or _says_total(line):
            return False
        lacks_values = line.values.isdisjoint(table.values)
        if reading.is_apart and is_above_header:
            return bool(table.times) or lacks_values
        is_uneven = self._grid.separator is not None and len(line.cells) != width
        if self._heads_another_table(line) and reading.is_apart:
            return False
        # Prose with commas in it, or a numbered footnote under its heading.
        is_footnote = bool(reading.titles and table.times) and line.values <= {line.filled[0]}
        return is_footnote or (is_uneven and bool(table.times) and not line.values)

    def _heads_another_table(self, line: Profile) -> bool:
        table = self._table
        if not self._is_to_learn or not table.values or len(line.filled) < 2:
            return False
        if table.header and table.header.across and line.across:
            return True
        if line.values or line.has_repeats or any(map(holds_no_value, line.texts[1:])):
            return False
        return bool(table.times) or len(table.values) > 1 or len(line.texts) != table.width


@dataclass
class _Reading:
    """Where one pass over the lines stands."""

    titles: list[str] = field(default_factory=list)  # since the last row
    is_new: bool = False  # the next row starts a section
    is_apart: bool = False  # something other than a row came last
    is_foreign: bool = False  # the rows are another table's
    has_rows: bool = False
    notes: int = 0
    first_note: int = 0
    foreign_rows: int = 0
    first_foreign: int = 0

    def add_title(self, line: Profile) -> None:
        self.titles = [*self.titles[-_MOST_HELD:], _title(line)]
        self.is_apart = True


def _title(line: Profile) -> str:
    texts = [line[at] for at in line.filled]
    title = f"{texts[0].rstrip(':')}: {texts[1]}" if len(texts) == 2 else " ".join(texts)
    return COMMENT.sub("", title).strip(" :")


def _says_total(line: Line | Profile) -> bool:
    for cell in line.cells:
        if text := text_of(cell):
            return bool(_TOTAL.fullmatch(text.lower()))
    return False
