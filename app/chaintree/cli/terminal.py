"""What commands show to people. None of it holds a control code from a user's text."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Never

import click

if TYPE_CHECKING:
    from tqdm import tqdm

_ERASE_LINE = "\r\x1b[K"


def printable(text: str) -> str:
    """The text with each control code spelled out, so that a terminal shows it and obeys none."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(line: str) -> None:
    """Write a line to standard error, over any progress bar."""
    click.echo(_ERASE_LINE * sys.stderr.isatty() + printable(line), err=True)


def warn(line: str) -> None:
    say(f"Warning: {line}")


def print_csv(rows: Sequence[Sequence[str | float]]) -> None:
    """Write rows to standard output, in UTF-8 whatever the locale."""
    from chaintree.tables.writing import as_csv

    if sys.stdout.isatty():
        rows = [[printable(str(cell)) for cell in row] for row in rows]
    click.echo(as_csv(rows).encode(), nl=False)


def announce_compiling() -> None:
    say("Compiling the learners. This is done once, and takes one to two minutes ...")


def figure(value: float | None) -> str:
    """Four significant digits, or the whole part in full.

    >>> figure(0.0123456), figure(55199.4), figure(None)
    ('0.01235', '55,199', '-')
    """
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """Rows as lines of a table. `sides` has "<" or ">" for each column."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map("{:{}{}}".format, row, sides, widths)).rstrip() for row in cells]


def indented(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    return [f"  {line}" for line in aligned(rows, sides)]


def progress_bar(doing: str, total: int | None = None, unit: str = "rows") -> "tqdm[Never]":
    """Drawn only on a terminal."""
    from tqdm import tqdm

    return tqdm(
        desc=doing, total=total, unit=f" {unit}", unit_scale=True, leave=False, disable=None
    )
