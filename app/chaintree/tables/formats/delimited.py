"""CSV, TSV and their kin."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, filterfalse, islice
from typing import cast

from chaintree.tables.cells import COMMENT, Cell, Grid, Line
from chaintree.tables.formats.encoding import Encoding
from chaintree.tables.numbers import parse_number
from chaintree.tables.source import Source

# In the order that settles a tie: a comma is the likeliest to be part of a cell.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 200
_DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)  # Excel's
_REMARK = re.compile(rf"{COMMENT.pattern}(?!\d)|```")
_MOST_TITLES = 0.2  # of the lines, where spaces alone part the cells


def read_delimited(source: Source, encoding: Encoding, separator: str | None) -> Grid:
    with source.text(*encoding) as text:
        filled = filter(str.strip, text)
        first = list(islice(filled, _SAMPLE_LINES))
        plain = filterfalse(_REMARK.match, chain(first, filled))
        sample = list(islice(plain, _SAMPLE_LINES))
    sample = sample if len(sample) > 1 else first  # then the marks start rows, as in #fff
    declared = _DECLARATION.fullmatch(sample[0]) if sample else None
    chosen = separator or (declared[1] if declared else _find_separator(sample))
    padded = chosen == " " or any(f'{chosen} "' in line for line in sample)

    def lines() -> Iterator[Line]:
        with source.text(*encoding) as text:
            texts = (line.strip() + "\n" for line in text) if chosen == " " else text
            for line in _split(texts, chosen, padded):
                if not (declared and line.number == 1) and not _is_fence(line):
                    yield line

    between = SEPARATORS.get(chosen, repr(chosen))
    return Grid(f"{encoding} text separated by {between}", lines, separator=chosen)


def _is_fence(line: Line) -> bool:
    return len(line.cells) == 1 and str(line.cells[0]).startswith("```")


def _find_separator(sample: list[str]) -> str:
    """The one that cuts most lines into the same number of cells."""

    def agreeing(separator: str) -> int:
        lines = _split((line.strip(" \r\n") + "\n" for line in sample), separator, padded=True)
        widths = Counter(len(line.cells) for line in lines)
        unsplit = widths.pop(1, 0)
        return max(widths.values()) if widths.total() >= max(unsplit, 1) else 0

    best = max((separator for separator in SEPARATORS if separator != " "), key=agreeing)
    if best == "," and _is_one_column_with_commas(sample):
        return ";"
    if agreeing(best):
        return best
    titles = len(sample) - agreeing(" ")
    has_numbers = bool(sample) and any(map(parse_number, sample[-1].split()))
    return " " if sample and titles <= _MOST_TITLES * len(sample) * has_numbers else ","


def _is_one_column_with_commas(sample: list[str]) -> bool:
    header, *rows = sample
    return "," not in header and all(parse_number(row.strip()) for row in rows)


def _split(texts: Iterable[str], separator: str, padded: bool) -> Iterator[Line]:
    """Split lines into cells. A quote that is never closed spoils its own line and no other."""
    texts = iter(texts)
    taken: list[str] = []  # the lines of the record in hand
    returned: list[str] = []  # lines to read again, last first

    def feed() -> Iterator[str]:
        while (text := returned.pop() if returned else next(texts, None)) is not None:
            taken.append(text)
            yield text

    number = 1
    while True:
        try:
            for cells in csv.reader(
                feed(), delimiter=separator, skipinitialspace=padded, strict=True
            ):
                yield Line(number, cast("list[Cell]", cells))
                number += len(taken)
                taken.clear()
        except csv.Error:
            yield Line(number, _split_leniently(taken[0].rstrip("\r\n"), separator, padded))
            number += 1
            returned += reversed(taken[1:])
            taken.clear()
        else:
            return


def _split_leniently(text: str, separator: str, padded: bool) -> list[Cell]:
    if text.count('"') % 2 or len(text) >= csv.field_size_limit():
        return list(text.split(separator))
    return list(next(csv.reader([text], delimiter=separator, skipinitialspace=padded)))
