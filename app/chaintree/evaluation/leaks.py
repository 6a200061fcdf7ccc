"""Columns that all but give the target away, and so are seldom known before it is."""

from collections.abc import Iterable, Sequence

import numpy as np

from chaintree.learn.forecast_query import names_in
from chaintree.learn.notices import listed
from chaintree.learn.numerics.records import Floats
from chaintree.learn.observation import Row

_MOST_CELLS, _MOST_ROWS, _SERIES_SAMPLED = 500_000, 10_000, 50
_FEWEST_ROWS = 30
# A flag or a list price may explain much and be known. A leak takes as many values as the target.
_FEWEST_VALUES = 15
# Shares of variance explained. A series' changes are harder to explain than a table's values.
_OF_VALUES, _OF_CHANGES, _TOGETHER = 0.95, 0.85, 0.999
_MOST_TOGETHER = 6


class LeakCheck:
    """Looks at the first rows, and among many series at a few, so that it sees each one change."""

    def __init__(self, columns: Sequence[str], features: Sequence[str] | None, series: int) -> None:
        """`columns` hold numbers. `features` name the series; None for a plain table."""
        self._columns, self._features = columns, features
        self._room = min(_MOST_ROWS, _MOST_CELLS // len(columns)) if columns else 0
        self._stride = max(1, series // _SERIES_SAMPLED)
        self._numbers: dict[tuple[str, ...], int] = {}
        self._sample: list[list[object]] = []

    def add(self, rows: Iterable[tuple[Row, float]]) -> None:
        for x, y in rows:
            if len(self._sample) >= self._room:
                return
            names = names_in(x, self._features or ())
            series = self._numbers.setdefault(names, len(self._numbers))
            if series % self._stride == 0 and y == y:
                self._sample.append([series, y, *map(x.get, self._columns)])

    def leaks(self) -> list[list[str]]:
        """The groups of columns that leak."""
        if len(self._sample) < _FEWEST_ROWS:
            return []
        found = find_leaks(np.array(self._sample, float), is_timed=self._features is not None)
        return [[self._columns[at] for at in group] for group in found]


def leak_in_words(names: Sequence[str]) -> str:
    is_one = len(names) == 1
    subject = f"{listed(names)} {'all but gives' if is_one else 'together give'}"
    return (
        f"{subject} the target away. Unless you will know {'it' if is_one else 'them'} "
        "beforehand, this is a leak, and the model looks better than it is"
    )


def find_leaks(sample: Floats, *, is_timed: bool) -> list[list[int]]:
    """The groups of columns that leak. A row is its series, its target, and then the columns."""
    sample = sample[np.argsort(sample[:, 0], kind="stable")]
    series, values = sample[:, 0], sample[:, 1:]
    with np.errstate(all="ignore"):
        values = values / np.fmax.reduce(np.abs(values), axis=0, initial=1e-300)
        logs = np.log(np.where(values > 0, values, np.nan))
        views = [_changes(series, view) if is_timed else view for view in (values, logs)]
        varied = [at for at in range(1, values.shape[1]) if _is_varied(values[:, at])]
        # A sum shows in the values, and a product in their logarithms.
        for view in views:
            if len(group := _formula(view, varied)) > 1:
                return [[at - 1 for at in sorted(group)]]
        enough = _OF_CHANGES if is_timed else _OF_VALUES
        scaled = [_in_own_units(series, view) for view in views] if is_timed else views
        if not is_timed:
            scaled.append(np.where(np.isnan(values), np.nan, values.argsort(0).argsort(0)))
        return [[at - 1] for at in varied if any(_explained(v, [at]) >= enough for v in scaled)]


def _is_varied(column: Floats) -> bool:
    return len(np.unique(column)) >= _FEWEST_VALUES


def _changes(series: Floats, values: Floats) -> Floats:
    """From each row to its series' next, so that a shared trend or size explains nothing."""
    changes = np.diff(values, axis=0, prepend=np.nan)
    changes[np.diff(series, prepend=-1) != 0] = np.nan
    return changes


def _in_own_units(series: Floats, changes: Floats) -> Floats:
    """One shop's customers spend more than another's."""
    parts = np.split(changes, np.flatnonzero(np.diff(series)) + 1)
    return np.vstack([part / np.sqrt(np.nansum(part**2, axis=0)) for part in parts])


def _formula(view: Floats, columns: list[int]) -> list[int]:
    """The few columns of which the target is a linear function, by forward selection."""
    group: list[int] = []
    while len(group) < min(_MOST_TOGETHER, len(columns)):
        others = (at for at in columns if at not in group)
        group.append(max(others, key=lambda at: _explained(view, [*group, at])))
        if _explained(view, group) >= _TOGETHER:
            for at in group[:-1]:  # an early choice may only have resembled the later ones
                if _explained(view, rest := [other for other in group if other != at]) >= _TOGETHER:
                    group = rest
            return group
    return []


def _explained(view: Floats, columns: list[int]) -> float:
    """The share of the target's variance that a line in these columns explains."""
    rows = view[:, [0, *columns]]
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < max(_FEWEST_ROWS - 1, len(view) / 2):
        return 0.0
    rows = rows - rows.mean(axis=0)
    products = rows.T @ rows
    weights = np.linalg.lstsq(products[1:, 1:], products[0, 1:])[0]
    return float(weights @ products[0, 1:] / products[0, 0]) if products[0, 0] else 0.0
