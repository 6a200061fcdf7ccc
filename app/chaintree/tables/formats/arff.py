"""Weka's ARFF: a header that declares the columns, and then comma-separated rows.

The libraries for it hold the whole file in memory, and refuse either dates or strings.
"""

import re
from collections.abc import Iterator
from datetime import datetime

from chaintree.errors import InvalidInput
from chaintree.tables.cells import Cell, Grid, Line
from chaintree.tables.formats.encoding import Encoding
from chaintree.tables.source import Source

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.IGNORECASE)
_CELL = re.compile(rf"\s*((?:\d+\s+)?(?:{_QUOTED})(?=\s*(?:,|$))|[^,]*)\s*,")
_ESCAPE = re.compile(r"\\(.)")
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r"}
_ROW_WEIGHT = re.compile(r",\s*\{[^{}]*\}$")
# A comment starts at a percent sign outside quotes. One that ends a value is taken as its unit.
_BEFORE_COMMENT = re.compile(
    rf"""(?:(?<![^\s,{{])(?:{_QUOTED})|[^%]|(?<=\S)%(?=\s*(?:[,}}]|$)))*"""
)
_DATE_PART = re.compile(r"'([^']*)'|([A-Za-z])\2*|.")
# Java's SimpleDateFormat, by the letter or by a run of it.
_DIRECTIVES = {
    "y": "%Y",
    "yy": "%y",
    "M": "%m",
    "MMM": "%b",
    "MMMM": "%B",
    "d": "%d",
    "D": "%j",
    "H": "%H",
    "h": "%I",
    "a": "%p",
    "m": "%M",
    "s": "%S",
    "S": "%f",
    "E": "%a",
    "EEEE": "%A",
    "Z": "%z",
    "X": "%z",
}


def is_arff(source: Source, encoding: Encoding) -> bool:
    for _, text in _statements(source, encoding):
        return text.lower().startswith("@relation")
    return False


def read_arff(source: Source, encoding: Encoding) -> Grid:
    names: list[str] = []
    defaults: list[Cell] = []  # what a sparse row means by leaving a column out
    formats: dict[int, str] = {}  # of dates, by column
    for data_line, text in _statements(source, encoding):
        if text.lower().startswith("@data"):
            break
        if match := _ATTRIBUTE.fullmatch(text):
            names.append(_unquoted(match[1]))
            kind = match[2]
            if kind.lower().startswith("relational"):
                raise InvalidInput(f"line {data_line}: relational attributes cannot be read")
            if kind.lower().startswith("date") and (form := _date_format(kind[len("date") :])):
                formats[len(defaults)] = form
            defaults.append(_unquoted(_split(kind.strip("{} "))[0]) if kind[:1] == "{" else "0")
    else:
        raise InvalidInput(f"{source.name} is ARFF with no @data line")
    if not names:
        raise InvalidInput(f"{source.name} is ARFF with no @attribute lines")

    def lines() -> Iterator[Line]:
        for number, text in _statements(source, encoding):
            if number > data_line:
                row = _ROW_WEIGHT.sub("", text)
                if row.startswith("{"):
                    cells = _sparse(row, defaults, number)
                else:
                    cells = list(map(_unquoted, _split(row)))
                for at, form in formats.items():
                    if at < len(cells):
                        cells[at] = _date(str(cells[at]), form)
                yield Line(number, cells)

    return Grid("ARFF", lines, names, separator=",")


def _statements(source: Source, encoding: Encoding) -> Iterator[tuple[int, str]]:
    with source.text(*encoding) as text:
        for number, line in enumerate(text, start=1):
            if "%" in line and (statement := _BEFORE_COMMENT.match(line)):
                line = statement[0]
            if (bare := line.strip()) and not bare.startswith("%"):
                yield number, bare


def _date_format(declared: str) -> str | None:
    """For `strptime`. With none, the cells are read as any table's dates are."""
    directives = []
    for part in _DATE_PART.finditer(_unquoted(declared)):
        if not part[2]:
            directives.append((part[1] or part[0][0]).replace("%", "%%"))
        elif directive := _DIRECTIVES.get(part[0]) or _DIRECTIVES.get(part[2]):
            directives.append(directive)
        else:
            return None
    return "".join(directives)


def _date(text: str, form: str) -> str:
    try:
        return datetime.strptime(text, form).isoformat()
    except (ValueError, re.error):
        return text


def _split(row: str) -> list[str]:
    if "," not in row and "\t" in row:
        return row.split("\t")
    return _CELL.findall(row + ",") if "'" in row or '"' in row else row.split(",")


def _sparse(row: str, defaults: list[Cell], number: int) -> list[Cell]:
    cells = list(defaults)
    for pair in filter(str.strip, _split(row.strip("{}"))):
        index, _, value = pair.strip().partition(" ")
        if not index.isdecimal() or int(index[:9]) >= len(cells):
            raise InvalidInput(
                f"line {number}: a sparse row needs a column's number before a value"
            )
        cells[int(index)] = _unquoted(value)
    return cells


def _unquoted(text: str) -> str:
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return _ESCAPE.sub(lambda match: _ESCAPED.get(match[1], match[1]), text[1:-1])
    return "" if text == "?" else text
