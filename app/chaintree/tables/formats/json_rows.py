"""JSON Lines and JSON arrays, read a record at a time."""

import json
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import IO

import orjson

from chaintree.errors import InvalidInput, TooLarge
from chaintree.tables.cells import Cell, Grid, Line, as_cell, quoted, text_of
from chaintree.tables.formats.encoding import Encoding
from chaintree.tables.formats.json_stream import DECODER, FILLER, GAP, JsonStream
from chaintree.tables.formats.json_wrapper import Keys, find_rows, rows_at
from chaintree.tables.formats.spool import spooled
from chaintree.tables.options import Notify
from chaintree.tables.source import Source

_MAX_KEYS = 10_000
_LONGEST_LINE = 1 << 22  # characters; a whole array may be on one line
_BAD_LINES_SHOWN = 10
_START = re.compile(FILLER + r'(?:\[\s*[{\[\]]|\{\s*["}])')
_OVER_64_BITS = re.compile(r"[-\d]\d{19}")
_SURROGATE = re.compile("[\ud800-\udfff]")


def is_json(head: str) -> bool:
    return bool(_START.match(head))


def read_json(source: Source, encoding: Encoding, wanted: Collection[str], notify: Notify) -> Grid:
    try:
        return _read(source, encoding, wanted, notify)
    except RecursionError:
        raise InvalidInput(f"{source.name} is nested too deeply to be a table") from None


def _read(source: Source, encoding: Encoding, wanted: Collection[str], notify: Notify) -> Grid:
    with source.text(*encoding) as text:
        is_lines = _is_json_lines(text)
    with source.text(*encoding) as text:
        stream = JsonStream(text)
        keys = find_rows(stream, wanted) if not is_lines and stream.peek() == "{" else None
    columns: dict[str, int] = {}
    with source.text(*encoding) as text:
        if is_lines:
            records = _by_line(text, notify)
        else:
            records = enumerate(_by_value(JsonStream(text), keys), start=1)
        lines = spooled(_as_lines(records, columns, notify), source.scratch())
    description = f"{encoding} {'JSON Lines' if is_lines else 'JSON'}"
    if keys:
        description += f", the list under {quoted('.'.join(keys))}"
    return Grid(description, lines, list(columns) or None, unit="line" if is_lines else "record")


def _is_json_lines(text: IO[str]) -> bool:
    """Whether the first line is one object, and more lines follow it."""
    lines = iter(partial(text.readline, _LONGEST_LINE), "")
    filled = (line for line in lines if not GAP.fullmatch(line))
    first = next(filled, "").strip(", \t\r\n")
    is_one_object = first[:1] + first[-1:] == "{}" and not re.search(r"\}\s*,?\s*\{", first)
    return is_one_object and any(filled)


def _by_line(text: IO[str], notify: Notify) -> Iterator[tuple[int, object]]:
    bad = 0
    for number, line in enumerate(text, start=1):
        try:
            yield number, _parse_line(line)
        except ValueError as error:
            if not GAP.fullmatch(line):
                bad += 1
                if bad <= _BAD_LINES_SHOWN:
                    notify(f"line {number} is not a JSON object, and was skipped ({error}).")
    if bad > _BAD_LINES_SHOWN:
        notify(f"{bad:,} lines in all are not JSON objects, and were skipped.")


def _parse_line(line: str) -> object:
    record = None
    if not _OVER_64_BITS.search(line):
        with suppress(orjson.JSONDecodeError):
            record = orjson.loads(line)
    if record is None:
        try:  # slower, but takes NaN and whole numbers of any length
            record = DECODER.decode(line.strip().rstrip(","))
        except json.JSONDecodeError as error:
            raise ValueError(f"{error.msg}, at character {error.pos + 1}") from None
    if not isinstance(record, dict):
        raise ValueError("it is another kind of value")
    return record


def _by_value(stream: JsonStream, keys: Keys | None) -> Iterator[object]:
    """The rows under these keys, an array's items, or objects that follow one another."""
    if keys:
        return rows_at(stream, keys)
    return chain(stream.items() if stream.peek() == "[" else (), stream.values())


def _as_lines(
    records: Iterator[tuple[int, object]], columns: dict[str, int], notify: Notify
) -> Iterator[Line]:
    """Lay records out under `columns`, which grows as keys appear."""
    has_warned = False
    for number, record in records:
        if isinstance(record, list) and not columns:
            yield Line(number, [_cell(value) for value in record])
            continue
        if not isinstance(record, dict):
            raise InvalidInput(f'record {number} should be an object, like {{"size": 3, "y": 1.5}}')
        cells: list[Cell] = [""] * len(columns)
        for key, value in _flattened(record):
            if isinstance(value, list):
                if not has_warned:
                    notify(f"lists of objects within a row, as under {quoted(key)}, are left out.")
                has_warned = True
                continue
            if key not in columns:
                key = text_of(_cell(key))
            if columns.setdefault(key, len(columns)) == len(cells):
                cells.append("")
            cells[columns[key]] = _cell(value)
        if len(columns) > _MAX_KEYS:
            raise TooLarge(f"the records have over {_MAX_KEYS:,} keys: each should be one row")
        yield Line(number, cells)


def _flattened(record: dict[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in record.items():
        if isinstance(value, list) and not any(isinstance(item, dict) for item in value):
            value = {str(index): item for index, item in enumerate(value)}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _cell(value: object) -> Cell:
    if isinstance(value, str) and not value.isascii():
        return _SURROGATE.sub("\ufffd", value)  # JSON can spell half a character
    return as_cell(value)
