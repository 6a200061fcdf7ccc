"""Parquet files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from chaintree.errors import InvalidInput
from chaintree.extras import needs_extra
from chaintree.intake.periods import arrow_frequency, period_start
from chaintree.tables.cells import Cell, Grid, Line, as_cell
from chaintree.tables.notations import moment_from_number
from chaintree.tables.source import Source

_BATCH_ROWS = 2000
_NAMELESS_INDEX = "__index_level_"
_LABEL = re.compile(r"'([^']*)'")
_TUPLE = re.compile(r"\('[^']*'(?:, '[^']*')+\)")


def read_parquet(source: Source) -> Grid:
    with needs_extra("parquet", "Reading Parquet"):
        import pyarrow as pa
        from pyarrow.parquet import ParquetFile

    @contextmanager
    def opened() -> Iterator[Any]:
        try:
            # In nanoseconds, Spark's and Hive's INT96 times wrap around outside 1677 to 2262.
            yield ParquetFile(source.rewound(), pre_buffer=False, coerce_int96_timestamp_unit="us")
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            raise InvalidInput(f"{source.name} is not readable Parquet: {error}") from error

    def cells(column: Any, field: Any) -> list[Cell]:
        if frequency := arrow_frequency(field):
            ordinals = getattr(column, "storage", column).to_pylist()
            return ["" if n is None else as_cell(period_start(n, frequency)) for n in ordinals]
        if pa.types.is_decimal(column.type):
            return list(map(_decimal, column.to_pylist()))
        if pa.types.is_float32(column.type):
            # By way of text, so that 0.1 stays 0.1 as it would in a CSV.
            column = column.cast(pa.string()).cast(pa.float64())
        elif pa.types.is_timestamp(column.type):
            column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
        elif pa.types.is_duration(column.type):
            column = column.cast(pa.duration("us"), safe=False)
        return [as_cell(value) for value in column.to_pylist()]

    with opened() as file:
        schema = file.schema_arrow
        first = next(file.iter_batches(_BATCH_ROWS, use_threads=False), None)
        index = _pandas_index(schema)
        stored = [
            at
            for at, field in enumerate(schema)
            if not (field.name.startswith(_NAMELESS_INDEX) and pa.types.is_integer(field.type))
            or (first is not None and _are_times(first.column(at).to_pylist()))
        ]
        stored.sort(key=lambda at: schema.names[at] not in index)  # first, as pandas shows it
        ranges = [
            (str(level["name"] or ""), numbers)
            for level in index
            if isinstance(level, dict)
            and len(numbers := range(level["start"], level["stop"], level["step"]))
            == file.metadata.num_rows
            and (level["name"] is not None or _are_times([*numbers[:1], *numbers[-1:]]))
        ]

    def lines() -> Iterator[Line]:
        number = 0
        with opened() as file:
            for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
                columns = [
                    list(map(as_cell, own[number : number + len(batch)])) for _, own in ranges
                ]
                columns += [cells(batch.column(at), schema.field(at)) for at in stored]
                for row in zip(*columns, strict=True):
                    number += 1
                    yield Line(number, list(row))

    names = [name for name, _ in ranges] + [schema.names[at] for at in stored]
    names = ["" if name.startswith(_NAMELESS_INDEX) else name for name in names]
    top, *lower = _levels(names)
    return Grid("Parquet", lines, top, unit="row", lower_names=tuple(lower))


def _levels(names: list[str]) -> list[list[str]]:
    """pandas writes a name of several levels as the text of a tuple: "('Close', 'A')"."""
    paths = [_LABEL.findall(name) if _TUPLE.fullmatch(name) else [name] for name in names]
    return [list(level) for level in zip_longest(*paths, fillvalue="")] or [[]]


def _pandas_index(schema: Any) -> list[Any]:
    """Each level is a stored column's name, or a range that is kept in the metadata alone."""
    try:
        index = list(schema.pandas_metadata["index_columns"])
    except (KeyError, TypeError, ValueError):
        return []
    ends = ("start", "stop", "step")
    return [
        level
        for level in index
        if not isinstance(level, dict)
        or ("name" in level and all(isinstance(level.get(end), int) for end in ends))
    ]


def _are_times(numbers: list[int | None]) -> bool:
    """A nameless index of whole numbers is the rows' old places, unless it holds years or days."""
    return any(
        all(number is not None and moment_from_number(number, notation) for number in numbers)
        for notation in ("years", "YYYYMMDD")
    )


def _decimal(value: Decimal | None) -> Cell:
    """A whole number keeps every digit, as it may be an id."""
    if value is None:
        return ""
    return as_cell(int(value) if value == int(value) else float(value))
