"""The cells of an xlsx workbook, a row at a time (ECMA-376, part 1, chapter 18).

openpyxl's streaming reader refuses the Strict form, takes East Asian dates for numbers, and tells
of neither merged cells nor formulas with no value. So only its conversions are used. Elements are
matched by their local names, which the Strict and Transitional forms share.
"""

import posixpath
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel
from openpyxl.utils.escape import unescape

from chaintree.tables.cells import UNCALCULATED, Cell, Line, as_cell
from chaintree.tables.formats.sheets import PLACEHOLDER, Merge, Sheet, clock_or_cell

# Built-in formats of dates and times in Chinese, Japanese, Korean and Thai (section 18.8.30).
_ASIAN_DATES = frozenset({*range(27, 37), *range(50, 59), *range(71, 82)})
_TRUE = ("1", "true")


class Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        path = next(to for kind, to in self._relations("").values() if kind == "officeDocument")
        relations = self._relations(path)
        parts = dict(relations.values())
        self._epoch, self._awaits_calculation = WINDOWS_EPOCH, False
        self.sheets: list[Sheet] = []
        for tag, element in self._elements(path):
            if tag == "workbookPr" and element.get("date1904") in _TRUE:
                self._epoch = MAC_EPOCH
            elif tag == "calcPr":
                self._awaits_calculation = element.get("fullCalcOnLoad") in _TRUE
            elif tag == "sheet":
                [key] = (value for name, value in element.items() if name.endswith("}id"))
                kind, part = relations[key]
                if kind == "worksheet":
                    is_visible = element.get("state", "visible") == "visible"
                    read = partial(self._lines, part)
                    self.sheets.append(Sheet(element.attrib["name"], is_visible, read))
        self._strings = []
        for tag, element in self._elements(parts.get("sharedStrings")):
            if tag == "si":
                self._strings.append(_text(element))
                element.clear()
        self._times = self._time_styles(parts.get("styles"))

    def _elements(self, path: str | None) -> Iterator[tuple[str, Element]]:
        if path is not None:
            with self._archive.open(path) as file:
                yield from _parsed(file)

    def _relations(self, path: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by its id."""
        folder, name = posixpath.split(path)
        return {
            element.attrib["Id"]: (
                element.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, element.attrib["Target"])).lstrip("/"),
            )
            for tag, element in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship"
        }

    def _time_styles(self, path: str | None) -> dict[str, bool]:
        """The styles that show a number as a time, and whether each shows a duration."""
        codes, styles = dict(BUILTIN_FORMATS), []
        for tag, element in self._elements(path):
            if tag == "numFmts":
                codes |= {int(own.attrib["numFmtId"]): own.attrib["formatCode"] for own in element}
            elif tag == "cellXfs":
                styles = [int(style.get("numFmtId", 0)) for style in element]
        return {
            str(at): number in codes and is_timedelta_format(codes[number])
            for at, number in enumerate(styles)
            if (is_date_format(codes[number]) if number in codes else number in _ASIAN_DATES)
        }

    def _lines(self, path: str, merges: list[Merge]) -> Iterator[Line]:
        number = 0
        for tag, element in self._elements(path):
            if tag == "row":
                last, number = number, int(float(element.get("r", number + 1)))
                if number > last + 1:
                    yield Line(number - 1, [])
                yield Line(number, self._cells(element))
            elif tag == "mergeCell":
                left, top, _, bottom = range_boundaries(element.attrib["ref"])
                if left and top and bottom:
                    merges.append(Merge(top, bottom, left - 1))

    def _cells(self, row: Element) -> list[Cell]:
        space = row.tag.removesuffix("row")
        cells: list[Cell] = []
        at = -1
        for element in row.iterfind(f"{space}c"):
            letters = element.get("r", "").rstrip("0123456789")
            at = column_index_from_string(letters) - 1 if letters else at + 1
            if (cell := self._cell(element, space)) != "":
                cells += [""] * (at + 1 - len(cells))
                cells[at] = cell
        return cells

    def _cell(self, element: Element, space: str) -> Cell:
        kind, text = element.get("t", "n"), element.findtext(f"{space}v")
        if kind == "inlineStr":
            return "".join(map(_text, element.iterfind(f"{space}is")))
        if text in (None, "", "0") and element.find(f"{space}f") is not None:
            if text is None or (not text and kind != "str"):
                return UNCALCULATED
            if text and self._awaits_calculation:
                return PLACEHOLDER
        if not text:
            return ""
        match kind:
            case "n":
                return self._number(text, element.get("s", "0"))
            case "s":
                return self._strings[int(text)]
            case "b":
                return as_cell(text in _TRUE)
        return text

    def _number(self, text: str, style: str) -> Cell:
        number = int(text) if text.lstrip("-").isdigit() else float(text)
        if style not in self._times:
            return as_cell(number)
        try:
            if self._times[style]:
                return clock_or_cell(timedelta(seconds=round(number * 86_400, 3)))
            return as_cell(from_excel(number, self._epoch))
        except (OverflowError, ValueError):
            return "#VALUE!"


def _parsed(file: IO[bytes]) -> Iterator[tuple[str, Element]]:
    """Each element as it ends. Rows are then let go, so that memory does not grow with them."""
    rows = None
    for event, element in iterparse(file, ("start", "end")):
        tag = element.tag.rpartition("}")[2]
        if event == "end":
            yield tag, element
            if tag == "row" and rows is not None:
                rows.clear()
        elif tag == "sheetData":
            rows = element


def _text(string: Element) -> str:
    """Its runs, without the phonetic guides that Japanese text has."""
    space = string.tag[: string.tag.rfind("}") + 1]
    runs = [*string.iterfind(f"{space}t"), *string.iterfind(f"{space}r/{space}t")]
    text = unescape("".join(run.text or "" for run in runs))
    # An escape can spell half a character.
    return (
        text
        if text.isascii()
        else text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    )
