"""Where the table is among a file's lines: under any title, and above any totals."""

import re
from collections.abc import Collection, Iterator
from itertools import islice

from chaintree.errors import InvalidInput
from chaintree.learn.features.dates import parse_moment
from chaintree.tables.cells import (
    Cell,
    Grid,
    Line,
    counted,
    folded,
    holds_no_value,
    is_blank,
    text_of,
)
from chaintree.tables.headings import times_across
from chaintree.tables.names import distinct_names
from chaintree.tables.numbers import parse_number
from chaintree.tables.options import Notify, ReadOptions

_SAMPLE_LINES = 200
_MOST_LINES_OF_UNITS = 3
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt):?")


class Layout:
    """The header, and the lines under it that are rows."""

    def __init__(
        self, grid: Grid, options: ReadOptions, wanted: Collection[str], notify: Notify
    ) -> None:
        self._grid = grid
        self._notify = notify
        self._last_skipped = 0  # the number of the last line above the rows
        # Totals would mislead a learner, but are harmless in a file to predict.
        self._drops_totals = grid.names is None and options.target is not None
        self.totals_line: int | None = None
        self.inner_totals_line: int | None = None  # the first that more rows follow
        self.headings: list[Cell] = list(grid.names or [])
        if grid.names is None:
            self._find_header(options.header_line, {folded(name) for name in wanted})
        self.names = distinct_names(map(text_of, self.headings))

    def rows(self) -> Iterator[Line]:
        """Rows as they are, of any length. Empty lines and repeats of the header are left out."""
        held = None  # a line that is the totals, unless more rows follow
        is_label = False  # whether "Total" has turned out to be an ordinary value
        for line in self._filled_lines():
            if line.number <= self._last_skipped or line.cells == self.headings:
                continue
            if held and self._is_note(line):
                continue
            if held:
                yield held
                self.inner_totals_line = held.number
                held, is_label = None, True
            if not is_label and self._drops_totals and _says_total(line):
                held = line
            else:
                yield line
        self.totals_line = held.number if held else None

    def _is_note(self, line: Line) -> bool:
        return _filled(line) == 1 < len(self.headings) and not _values(line)

    def _filled_lines(self) -> Iterator[Line]:
        return (line for line in self._grid.lines() if not all(map(is_blank, line.cells)))

    def _find_header(self, header_line: int | None, wanted: set[str]) -> None:
        unit = self._grid.unit
        lines = (line for line in self._filled_lines() if line.number >= (header_line or 0))
        sample = list(islice(lines, _SAMPLE_LINES))
        if header_line and (not sample or sample[0].number != header_line):
            raise InvalidInput(f"--header-line: {unit} {header_line} is empty")
        if not sample:
            raise InvalidInput("the file is empty, or holds no table")
        if header_line == 0:
            self.headings = [""] * max(len(line.cells) for line in sample)
            return
        at = 0 if header_line else _header_position(sample, wanted, unit)
        header, body = sample[at], sample[at + 1 :]
        self._last_skipped = header.number
        self.headings = list(header.cells)
        if self._grid.separator is None:  # a sheet's rows end at their last filled cell
            self.headings += [""] * (max(len(line.cells) for line in sample) - len(header.cells))
        if at:
            self._notify(
                f"{unit} {header.number} was taken as the header, and the {counted(at, unit)} of "
                "text above it skipped; --header-line sets another."
            )
        top = body[: _MOST_LINES_OF_UNITS + 1]
        count = next((at for at, line in enumerate(top) if _values(line)), 0)
        if count and _holds_units(top[0], top[count]):
            self._last_skipped = top[count - 1].number
            for line in top[:count]:
                self._notify(f"{unit} {line.number} holds units, not values, and was skipped.")


def _header_position(sample: list[Line], wanted: set[str], unit: str) -> int:
    """The line that names most of the wanted columns; else the fullest text above the values."""
    width = max(_filled(line) for line in sample[len(sample) // 2 :])
    wide = [at for at, line in enumerate(sample) if 2 * _filled(line) > width]
    first_row = next((at for at in wide if _is_mostly_values(sample[at])), None)

    def merit(at: int) -> tuple[int, bool, int]:
        line = sample[at]
        names = {folded(text_of(cell)) for cell in line.cells}
        if _is_mostly_values(line) and at != first_row:
            names.clear()  # a wanted name like "2" may well be a value further down
        return len(names & wanted), not _values(line), min(_filled(line), width)

    best = max((at for at, line in enumerate(sample) if at in wide or _filled(line) > 1), key=merit)
    is_wide = first_row is not None and times_across(sample[first_row].cells)
    if merit(best)[0] and not (is_wide and _is_mostly_values(sample[best])):
        return best
    if first_row is not None and is_wide:
        return first_row
    above = [at for at in wide if first_row is None or at < first_row]
    if not above:
        raise InvalidInput(
            f"{unit} {sample[wide[0]].number} holds values, and there is no header above it. Give "
            '--header-line 0 to call the columns "column 1" and so on, or the number of the '
            "header's line; or --separator if the cells were cut wrongly"
        )
    return max(above, key=merit)


def _holds_units(line: Line, following: Line) -> bool:
    over_values = [
        text_of(cell)
        for cell, below in zip(line.cells, following.cells, strict=False)
        if _is_value(below)
    ]
    words = sum(not holds_no_value(text) for text in over_values)
    return not _values(line) and words > 1 and 2 * words >= len(over_values)


def _says_total(line: Line) -> bool:
    for cell in line.cells:
        if text := text_of(cell):
            return bool(_TOTAL.fullmatch(text.lower()))
    return False


def _filled(line: Line) -> int:
    return sum(not is_blank(cell) for cell in line.cells)


def _values(line: Line) -> int:
    return sum(map(_is_value, line.cells))


def _is_mostly_values(line: Line) -> bool:
    return 2 * _values(line) > _filled(line)


def _is_value(cell: Cell) -> bool:
    text = text_of(cell)
    return bool(parse_number(text)) or any(parse_moment(text))
