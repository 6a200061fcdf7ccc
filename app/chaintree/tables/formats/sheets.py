"""A sheet of any kind of workbook, and what can be settled only once all its rows are read."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import IO, NamedTuple

from chaintree.tables.cells import UNCALCULATED, Cell, Line, as_cell
from chaintree.tables.formats.spool import spooled

# A formula's 0 in a workbook that asks to be calculated. Some libraries save that for every one.
PLACEHOLDER = "#PLACEHOLDER"


class Merge(NamedTuple):
    """Of a merged cell, the first column only: a header spreads its labels to the right itself."""

    top: int
    bottom: int
    column: int


class Sheet(NamedTuple):
    title: str
    is_visible: bool
    read: Callable[[list[Merge]], Iterator[Line]]  # adds the merged cells to the list, by the end


def clock_or_cell(value: object) -> Cell:
    """Spreadsheets show 24:00 only in a duration's format, so that may be a time of day too."""
    if isinstance(value, timedelta) and value >= timedelta():
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return as_cell(value)


def lines_of(sheet: Sheet, file: IO[bytes]) -> Callable[[], Iterator[Line]]:
    merges: list[Merge] = []
    doubtful: set[int] = set()  # the columns that have placeholders
    telling: set[int] = set()  # those that have other numbers, which someone has calculated

    def watched() -> Iterator[Line]:
        for line in sheet.read(merges):
            for at, cell in enumerate(line.cells):
                if cell == PLACEHOLDER:
                    doubtful.add(at)
                elif not isinstance(cell, str) and cell:
                    telling.add(at)
            yield line

    replay = spooled(watched(), file)
    tall = sorted(merge for merge in merges if merge.bottom > merge.top)

    def lines() -> Iterator[Line]:
        for line in _unmerged(replay(), tall):
            for at in doubtful:
                if line.cells[at : at + 1] == [PLACEHOLDER]:
                    line.cells[at] = 0 if at in telling else UNCALCULATED
            yield line

    return lines


def _unmerged(lines: Iterator[Line], merges: list[Merge]) -> Iterator[Line]:
    """A merged cell holds for all the rows that it spans. `merges` are sorted."""
    waiting = merges[::-1]
    held: dict[int, tuple[int, Cell]] = {}  # by column: the last row, and the cell
    for line in lines:
        number, cells = line
        while waiting and waiting[-1].top <= number:
            top, bottom, at = waiting.pop()
            if top == number and at < len(cells):
                held[at] = bottom, cells[at]
        if held and any(cell != "" for cell in cells):
            held = {at: span for at, span in held.items() if span[0] >= number}
            for at, (_, cell) in held.items():
                cells += [""] * (at + 1 - len(cells))
                cells[at] = cell
        yield line
