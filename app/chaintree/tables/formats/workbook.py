"""Workbooks. An xlsx file is read a row at a time; calamine reads the others, a sheet at a time."""

import zipfile
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from functools import partial

from chaintree.errors import ChaintreeError, InvalidInput
from chaintree.extras import needs_extra
from chaintree.tables.cells import Grid, Line, folded, quoted
from chaintree.tables.formats.sheets import Merge, Sheet, clock_or_cell, lines_of
from chaintree.tables.layout.search import best_table
from chaintree.tables.options import Notify, ReadOptions
from chaintree.tables.source import Source

OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"


def read_workbook(
    source: Source, options: ReadOptions, wanted: Collection[str], notify: Notify
) -> Grid:
    try:
        kind = _kind(source)
        with (_xlsx_sheets if kind == "xlsx" else _other_sheets)(source) as sheets:
            sheet = _choose(sheets, options, {folded(name) for name in wanted}, notify)
            lines = lines_of(sheet, source.scratch())
    except (ChaintreeError, KeyboardInterrupt):
        raise
    # A damaged workbook raises whatever its parser trips on, and Rust's panics are no Exceptions.
    except BaseException as error:
        raise InvalidInput(
            f"{source.name} is not a workbook that can be read ({error}). Save it as xlsx or CSV, "
            "with no password"
        ) from error
    return Grid(f"{kind}, sheet {quoted(sheet.title)}", lines, unit="row")


def _kind(source: Source) -> str:
    if source.head(len(OLD_OFFICE_MAGIC)) == OLD_OFFICE_MAGIC:
        return "xls"
    with zipfile.ZipFile(source.rewound()) as archive:
        names = archive.namelist()
    return "ods" if "content.xml" in names else "xlsb" if "xl/workbook.bin" in names else "xlsx"


@contextmanager
def _xlsx_sheets(source: Source) -> Iterator[list[Sheet]]:
    with needs_extra("xlsx", "Reading a workbook"):
        from chaintree.tables.formats.xlsx import Workbook

    with zipfile.ZipFile(source.rewound()) as archive:
        yield Workbook(archive).sheets


@contextmanager
def _other_sheets(source: Source) -> Iterator[list[Sheet]]:
    with needs_extra("xlsx", "Reading a workbook"):
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with closing(CalamineWorkbook.from_filelike(source.rewound())) as book:

        def read(name: str, merges: list[Merge]) -> Iterator[Line]:
            sheet = book.get_sheet_by_name(name)
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                merges.append(Merge(top + 1, bottom + 1, left))
            for number, values in enumerate(sheet.to_python(skip_empty_area=False), start=1):
                yield Line(number, [clock_or_cell(value) for value in values])

        yield [
            Sheet(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(read, sheet.name))
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]


def _choose(sheets: list[Sheet], options: ReadOptions, wanted: set[str], notify: Notify) -> Sheet:
    """The sheet asked for; else the first with the wanted columns; else the largest with times."""
    titles = ", ".join(quoted(sheet.title) for sheet in sheets)
    if options.sheet is not None:
        for sheet in sheets:
            if folded(sheet.title) == folded(options.sheet):
                return sheet
        raise InvalidInput(
            f"--sheet: there is no sheet {quoted(options.sheet)}. The sheets are {titles}"
        )
    if len(sheets) == 1:
        return sheets[0]

    def promise(sheet: Sheet) -> tuple[int, ...]:
        table = best_table(sheet.read([]), wanted, None)
        if table is None:
            return ()
        has_rows = bool(table.rows)
        is_series = options.needs_time and table.has_times
        if table.named:
            return is_series, has_rows, table.named, table.width > 1, sheet.is_visible
        is_titled = folded(sheet.title) in wanted
        return is_series, table.has_times, 0, is_titled, sheet.is_visible, table.size

    chosen = max(sheets, key=promise)
    notify(f"of the sheets {titles}, only {quoted(chosen.title)} was read; --sheet picks one.")
    return chosen
