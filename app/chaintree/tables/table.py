"""A file, understood: its columns, and its rows as a model takes them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from chaintree.errors import InvalidInput
from chaintree.learn.features.dates import DATES_REMEMBERED
from chaintree.learn.observation import Row, Value
from chaintree.tables.calendars import finest_rows, settle_weeks
from chaintree.tables.cells import Cell, Line, counted, is_blank, quoted
from chaintree.tables.columns import Column, Corrupt
from chaintree.tables.conventions import Conventions
from chaintree.tables.deciding import Plan
from chaintree.tables.doubts import doubts_on_numbers
from chaintree.tables.evidence import Evidence
from chaintree.tables.formats.detection import read_grid
from chaintree.tables.layout.finding import Finder
from chaintree.tables.options import Known, Notify, ReadOptions
from chaintree.tables.source import Source

_CHUNK_ROWS, _CHUNK_CELLS = 1000, 50_000
_FAULTS_SHOWN = 20
_LABELS = ("target", "reference", "weight")
_EXPECTED = {"datetime": "a date", "clock": "a time", "boolean": "true or false"}


class Record(NamedTuple):
    line: int
    cells: list[Cell]  # as the file has them, and at least one for each column
    is_whole: bool  # false if it has too many cells, and so none was read
    x: Row
    y: float | None
    reference: float | None
    weight: float | None


class Table:
    """Making one reads the whole file once, to settle its columns. `chunks` reads it again."""

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        known: Known,
        notify: Notify,
        progress: Callable[[int], object],
    ) -> None:
        self.source = source
        self.grid = read_grid(source, options, options.wanted(known), notify)
        self._notify = notify
        self._faults = 0
        self._was_read = False
        self._dates_seen: dict[int, dict[Cell, Value]] = {}  # by column
        self.rows = 0
        self.uneven_rows = 0

        finder = Finder(self.grid, options, known, notify)
        options, self._layout = finder.options, finder.layout
        evidence = self._survey(Plan(self._layout.names, options, known), progress)
        if finder.reconsider():
            self._layout = finder.layout
            evidence = self._survey(Plan(self._layout.names, options, known), progress)
        plan = Plan(self._layout.names, options, known)
        if options.may_have_time and (finest := finest_rows(self._layout, evidence, notify)):
            self._layout = finest
            evidence = self._survey(plan, progress)
        for remark in finder.remarks:
            notify(remark)
        self.columns = plan.columns(evidence, self.rows, notify)
        conventions = Conventions(self.grid, options, known.habits, notify)
        habits = conventions.settle(self.columns, evidence)
        given = options.weeks or known.habits.weeks
        weeks = settle_weeks(self.columns, evidence, self._layout, given, notify)
        self.habits = replace(habits, weeks=weeks)
        for doubt in doubts_on_numbers(self.columns, evidence):
            notify(doubt)

    @property
    def headings(self) -> list[Cell]:
        return self._layout.headings

    @property
    def features(self) -> list[Column]:
        return [column for column in self.columns if column.role == "feature"]

    @property
    def target(self) -> Column:
        return next(column for column in self.columns if column.role == "target")

    def chunks(self) -> Iterator[list[Record]]:
        """Every row, in order. Faults are counted on the way, and reported the first time."""
        if self._was_read:
            self._notify = lambda _message: None
            for column in self.columns:
                column.unknown = column.corrupt = 0
        self._was_read = True
        width, features = len(self.columns), self.features
        names = [column.name for column in features]
        for lines in self._line_chunks():
            fitted = [self._fitted(line) for line in lines]
            self._report_uneven(lines, fitted)
            cells = list(zip(*(row or [""] * width for row in fitted), strict=True))
            values = [self._values(column, cells, lines) for column in features]
            xs = zip(*values, strict=True) if values else [()] * len(lines)
            labels = zip(*(self._labels(role, cells, lines) for role in _LABELS), strict=True)
            yield [
                Record(
                    line.number,
                    line.cells + [""] * (width - len(line.cells)),
                    row is not None,
                    dict(zip(names, x, strict=True)),
                    *label,
                )
                for line, row, x, label in zip(lines, fitted, xs, labels, strict=True)
            ]
        if self._faults > _FAULTS_SHOWN:
            counts = [f"{c.corrupt:,} in {quoted(c.name)}" for c in self.columns if c.corrupt]
            counts += [counted(self.uneven_rows, "uneven row")] * bool(self.uneven_rows)
            self._notify(f"those were the first of {self._faults:,} faults: {', '.join(counts)}.")

    def _survey(self, plan: Plan, progress: Callable[[int], object]) -> list[Evidence]:
        evidence = [Evidence(plan.missing.texts) for _ in self.headings]
        self.rows = too_long = 0
        for lines in self._line_chunks():
            fitted = [(line.number, row) for line in lines if (row := self._fitted(line))]
            numbers = [number for number, _ in fitted]
            for index, cells in enumerate(zip(*(row for _, row in fitted), strict=True)):
                if plan.is_read(index):
                    evidence[index].add(cells, numbers)
            self.rows += len(lines)
            too_long += len(lines) - len(fitted)
            progress(len(lines))
        if 2 * too_long > self.rows:
            raise InvalidInput(
                f"most rows have more cells than the header's {len(self.headings)}. A comma within "
                "a number or a name needs quotes around its cell; or give --separator or "
                "--header-line"
            )
        return evidence

    def _line_chunks(self) -> Iterator[list[Line]]:
        size = max(1, min(_CHUNK_ROWS, _CHUNK_CELLS // len(self.headings)))
        rows = self._layout.rows()
        while chunk := list(islice(rows, size)):
            yield chunk

    def _fitted(self, line: Line) -> list[Cell] | None:
        """One cell for each column. None if there are more, as then any may be out of place."""
        width = len(self.headings)
        if len(line.cells) == width:
            return line.cells
        if len(line.cells) < width:
            return line.cells + [""] * (width - len(line.cells))
        if self.grid.separator is None or all(map(is_blank, line.cells[width:])):
            return line.cells[:width]
        return None

    def _report_uneven(self, lines: list[Line], fitted: list[list[Cell] | None]) -> None:
        if self.grid.separator is None:
            return
        named = max((i + 1 for i, cell in enumerate(self.headings) if cell), default=0)
        for line, row in zip(lines, fitted, strict=True):
            if row is None or len(line.cells) < named:
                self.uneven_rows += 1
                outcome = "The last ones were taken as unknown" if row else "It was not used"
                self._fault(
                    f"line {line.number} has {counted(len(line.cells), 'cell')}, and the header "
                    f"has {named}. {outcome}."
                )

    def _labels(
        self, role: str, cells: Sequence[Sequence[Cell]], lines: list[Line]
    ) -> list[float | None]:
        for column in self.columns:
            if column.role == role:
                values = self._values(column, cells, lines)
                return [None if value is None else float(value) for value in values]
        return [None] * len(lines)

    def _values(
        self, column: Column, cells: Sequence[Sequence[Cell]], lines: list[Line]
    ) -> list[Value]:
        read, own = column.reader(), cells[column.index]
        if plain := column.read_if_plain(own):
            return plain
        seen = self._dates_seen.setdefault(column.index, {}) if column.kind == "datetime" else {}
        if len(seen) > DATES_REMEMBERED:
            seen.clear()
        for line, cell in zip(lines, own, strict=True):
            if cell not in seen:
                try:
                    seen[cell] = read(cell)
                except Corrupt:
                    self._corrupt(column, line, cell)
        values = list(map(seen.get, own))
        if clock := column.time_of_day:
            for at, (line, cell) in enumerate(zip(lines, cells[clock.index], strict=True)):
                try:
                    values[at] = column.joined(values[at], cell)
                except Corrupt:
                    values[at] = None
                    self._corrupt(clock, line, cell)
        column.unknown += values.count(None)
        return values

    def _corrupt(self, column: Column, line: Line, cell: Cell) -> None:
        column.corrupt += 1
        self._fault(
            f"{self.grid.unit} {line.number}, column {quoted(column.name)}: {quoted(cell)} is not "
            f"{_EXPECTED.get(column.kind, 'a number')} like the rest, and was taken as unknown."
        )

    def _fault(self, message: str) -> None:
        self._faults += 1
        if self._faults <= _FAULTS_SHOWN:
            self._notify(message)


@contextmanager
def open_table(
    path: str,
    options: ReadOptions,
    notify: Notify,
    known: Known | None = None,
    progress: Callable[[int], object] = lambda _rows: None,
) -> Iterator[Table]:
    """`path` may be "-" for standard input. `progress` hears of the first pass's rows."""
    with ExitStack() as cleanup:
        yield Table(Source(path, cleanup), options, known or Known(), notify, progress)
