"""Warnings where a reading is sound, and yet may not be what the file's author meant."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

from chaintree.tables.cells import counted, quoted
from chaintree.tables.columns import Column
from chaintree.tables.evidence import FEW, Evidence
from chaintree.tables.kinds import count_numbers, holds_codes
from chaintree.tables.names import listed, sounds_like_a_date
from chaintree.tables.numbers import is_symbol

# A text column with this share of numbers or dates in it deserves a word.
_MIXED_SHARE = 0.2
UNCALCULATED_FORMULAS = (
    "formulas that were never calculated. Open the workbook in a spreadsheet program, and save it"
)


def doubts_on_kind(column: Column, evidence: Evidence, seeks_time: bool) -> Iterator[str]:
    """For a column whose kind nobody declared. `seeks_time` is as in `ReadOptions`."""
    name = quoted(column.name)
    if column.kind == "category" and evidence.lacks_years:
        yield (
            f"column {name} seems to hold days with no year, and was read as categories. If its "
            f"numbers are years, give {_type_option(column, 'datetime')}."
        )
    elif column.kind == "category" and not holds_codes(column.name, evidence):
        found = {"number": count_numbers(evidence), "datetime": evidence.dates.cells.total()}
        for kind, count in found.items():
            if evidence.filled > count >= _MIXED_SHARE * evidence.filled:
                yield (
                    f"column {name} mixes text with {counted(count, kind)}, and was read as "
                    f"categories. For {kind}s, give {_type_option(column, kind)}."
                )
        if _may_be_unread_dates(column, evidence) and not (seeks_time and evidence.has_codes):
            yield (
                f"column {name} was read as categories. If it holds dates or times, write them "
                "like 2024-01-31 and 18:30."
            )


def hint_at_dates(column: Column) -> str | None:
    if column.kind != "number" or not column.notation or not sounds_like_a_date(column.name):
        return None
    if column.notation == "years" or column.high >= 2 * column.low:
        return None
    return (
        f"column {quoted(column.name)} was read as numbers, but they may be dates "
        f"({column.notation}). If so, give {_type_option(column, 'datetime')}."
    )


def doubts_on_numbers(columns: Sequence[Column], evidence: Sequence[Evidence]) -> Iterator[str]:
    cells = Counter[float]()
    names: dict[float, list[str]] = {}
    for column, found in zip(columns, evidence, strict=True):
        name = quoted(column.name)
        if found.uncalculated:
            yield (
                f"column {name} has {counted(found.uncalculated, 'cell')} that went unread, with "
                f"{UNCALCULATED_FORMULAS}."
            )
        if column.kind != "number":
            continue
        if column.has_flags:
            yield (
                f"column {name} has letters after {counted(found.with_units, 'number')} "
                f"({listed(list(found.units), 5)}), which were passed over as flags of status."
            )
        if found.bounds:
            yield (
                f"column {name} has {counted(found.bounds, 'bound')} among its numbers. One like "
                '"<1" was taken as half of it, and one like ">100" as the bound itself.'
            )
        bare = found.numbers.cells.total() - found.with_units - found.missing_codes.total()
        if column.unit and bare > 0 and (column.unit == "%" or not is_symbol(column.unit)):
            yield (
                f"column {quoted(column.name)} has {counted(bare, 'number')} without the "
                f"{quoted(column.unit)} of the others. All were taken as written, unconverted."
            )
        for code, count in found.missing_codes.items():
            if code not in column.missing.numbers and _stands_apart(code, found):
                cells[code] += count
                names.setdefault(code, []).append(column.name)
    for code, count in cells.items():
        yield (
            f'{code:g} looks like a code for "missing" ({counted(count, "cell")} in '
            f"{listed(names[code])}), and was kept as a number. If it is one, give "
            f"--missing {code:g}."
        )


def _stands_apart(code: float, evidence: Evidence) -> bool:
    span = evidence.high - evidence.low
    if code < 0:
        return evidence.low >= 0 or evidence.low - code > span / 2
    return code - evidence.high > span > 0


def _may_be_unread_dates(column: Column, evidence: Evidence) -> bool:
    words = evidence.some_words
    has_digits = len(words) > FEW and all(any(map(str.isdigit, word)) for word in words)
    return sounds_like_a_date(column.name) and (has_digits or evidence.has_codes)


def _type_option(column: Column, kind: str) -> str:
    return f"--type {shlex.quote(f'{column.name}={kind}')}"
