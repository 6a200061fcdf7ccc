"""The CSV file of a backtest's forecasts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from chaintree.tables.writing import as_csv

Rows = Sequence[Mapping[str, Any]]


@contextmanager
def csv_file(path: Path) -> Iterator[Callable[[Rows], None]]:
    """Gives a function that adds rows. The first row's names are the header."""
    with path.open("w", encoding="utf-8", newline="") as file:
        has_header = False

        def write(rows: Rows) -> None:
            nonlocal has_header
            if rows and not has_header:
                file.write(as_csv([list(rows[0])]))
                has_header = True
            file.write(as_csv(list(row.values()) for row in rows))

        yield write
