"""Many rows, in any of Python's usual forms: a list of rows, a 2-D array or a data frame.

>>> batch = Batch(np.array([[1.0, np.nan], [3.0, 4.0]]))
>>> batch.rows()
[{'0': 1.0, '1': None}, {'0': 3.0, '1': 4.0}]
>>> Batch([{"a": 1, "b": "x"}, {"a": 2, "b": None}]).columns()
{'a': array([1., 2.]), 'b': ['x', None]}
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from operator import itemgetter
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from chaintree.errors import InvalidInput
from chaintree.intake.periods import arrow_frequency, period_start, polars_frequency
from chaintree.intake.rows import (
    PLAIN_TYPES,
    feature_names,
    is_plain,
    plain_number,
    plain_row,
    plain_value,
)
from chaintree.learn.features.columns import Series
from chaintree.learn.numerics.records import Floats
from chaintree.learn.observation import (
    LEAST_LONG_NUMBER,
    ROW,
    ROWS,
    VALUES,
    Number,
    Row,
    Weight,
    validated,
)

_NUMERIC_KINDS = "fiu"
_NUMERIC_TYPES = frozenset({float, int, np.float64, type(None)})
_NUMBERS: TypeAdapter[list[float]] = TypeAdapter(list[Number])
_WEIGHTS: TypeAdapter[list[float]] = TypeAdapter(list[Weight])
_OPTIONAL_NUMBERS: TypeAdapter[list[float | None]] = TypeAdapter(list[Number | None])


class Batch:
    """`X`, to be read by row or by column."""

    def __init__(self, X: Any, field: str = "X", keeps_index: bool = False) -> None:
        self._field, self._keeps_index = field, keeps_index
        self._columns = _columns_in(X)
        self._rows = [] if self._columns else _listed(X, field, "rows, a 2-D array or a data frame")
        self._length = len(X) if self._columns else len(self._rows)

    def __len__(self) -> int:
        return self._length

    def rows(self) -> list[Row]:
        """The rows, checked. An error lists those at fault."""
        if self._columns:
            cells = zip(*map(_plain_values, self._columns.values()), strict=True)
            plain = [dict(zip(self._columns, row, strict=True)) for row in cells]
            return validated(ROWS.validate_python, plain, self._field)
        if all(map(is_plain, self._rows)):
            with suppress(ValueError):  # perhaps only a NaN, which the slow way mends
                return ROWS.validate_python(self._rows)
        mended = [plain_row(x, self._keeps_index) for x in self._rows]
        return validated(ROWS.validate_python, mended, self._field)

    def columns(self) -> dict[str, Series] | None:
        """The same, many times as fast. None if rows differ in shape, or `rows` would refuse."""
        try:
            given = self._columns or _transposed(self._rows)
            ROW.validate_python(dict.fromkeys(given))
            return {name: _checked(column) for name, column in given.items()} or None
        except (ValueError, KeyError, OverflowError):
            return None


def to_numbers(given: Any, field: str, length: int, *, gaps: bool = False) -> Floats:
    """One finite number for each row, checked. With `gaps`, an unknown one becomes NaN."""
    if len(getattr(given, "shape", ())) == 2:
        columns = _columns_in(given)
        given = next(iter(columns.values())) if len(columns) == 1 else given
    is_column = hasattr(given, "dtype") or hasattr(given, "null_count")
    values = _series(given) if is_column else _listed(given, field, "numbers")
    if len(values) != length:
        raise InvalidInput(f"{field}: it has {len(values):,} values, and X has {length:,} rows")
    try:
        numbers = _as_floats(values)
    except OverflowError:
        numbers = None
    if numbers is not None and not (np.isinf(numbers) if gaps else ~np.isfinite(numbers)).any():
        return numbers
    plain = [None if gaps and plain_value(v) is None else plain_number(v) for v in values]
    adapter = _OPTIONAL_NUMBERS if gaps else _NUMBERS
    return np.array(validated(adapter.validate_python, plain, field), float)


def to_weights(given: Any, length: int, field: str = "weight", *, zeros: bool = False) -> Floats:
    """One number for all rows, or one for each, checked."""
    is_one = not hasattr(given, "__iter__") or getattr(given, "ndim", 1) == 0
    weights = (
        to_numbers([given], field, 1).repeat(length) if is_one else to_numbers(given, field, length)
    )
    if (weights < 0 if zeros else weights <= 0).any():
        validated(
            _WEIGHTS.validate_python, np.where(zeros & (weights == 0), 1, weights).tolist(), field
        )
    return weights


def _listed(given: Any, field: str, what: str) -> list[Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping | set)
    if not is_list or getattr(given, "ndim", 1) == 0 or hasattr(given, "toarray"):
        raise InvalidInput(f"{field}: should be a list of {what}")
    if getattr(given, "shape", ())[1:] == (0,):  # a frame with no columns
        return [{}] * len(given)
    return given if type(given) is list else list(given)


def _columns_in(X: Any) -> dict[str, Any]:
    """A frame's or an array's columns, unchecked. Anything else has none."""
    if isinstance(X, np.ndarray):
        if X.dtype.names and X.ndim == 1:
            return {name: _series(X[name]) for name in X.dtype.names}
        if X.ndim != 2:
            return {}
        array = np.asarray(X) if isinstance(X, np.matrix) else X
        return {str(index): _series(column) for index, column in enumerate(array.T)}
    if hasattr(X, "get_columns"):  # polars
        return {each.name: _series(each, polars_frequency(each.dtype)) for each in X.get_columns()}
    if hasattr(X, "to_pydict"):  # Arrow
        names, frequencies = X.column_names, map(arrow_frequency, X.schema)
        columns = list(map(_series, X.columns, frequencies))
    elif hasattr(X, "iloc") and X.ndim == 2:  # pandas
        names, columns = X.columns, [_series(series) for _, series in X.items()]
    else:
        return {}
    return dict(zip(feature_names(names), columns, strict=True))


def _series(series: Any, frequency: str | None = None) -> Any:
    """An array of numbers, or else a list that keeps each value's own type and time zone.

    With a `frequency`, the values are the ordinals of Periods.
    """
    if frequency is not None:
        return [None if n is None else period_start(n, frequency) for n in _to_list(series)]
    if hasattr(series, "to_pylist"):  # Arrow
        return series.to_pylist()
    if hasattr(series, "to_list") and str(series.dtype).endswith("Int128"):  # too wide for numpy
        return series.to_list()
    if hasattr(series, "factorize") and series.dtype.kind == "M":  # many series share their times
        places, distinct = series.factorize()
        return np.array([*map(plain_value, distinct), None], object)[places].tolist()
    if np.ndim(series) == 0:
        return [series]
    if np.ma.is_masked(series):
        return list(series)
    array = np.asarray(series)
    is_listed = hasattr(series, "to_list")
    # A frame's whole numbers turn into floats where there are gaps.
    if array.dtype.kind in _NUMERIC_KINDS and array.ndim == 1 and not (is_listed and _long(array)):
        return array
    return _to_list(series) if is_listed else list(array)


def _to_list(series: Any) -> list[Any]:
    if hasattr(series, "to_pylist"):
        return list(series.to_pylist())
    if hasattr(getattr(series, "dtype", None), "categories") and hasattr(series, "astype"):
        series = series.astype(object)  # pandas would list its levels through floats
    return list(series.to_list())


def _long(numbers: Any) -> bool:
    """Whether any is too large for a float to hold all its digits."""
    return bool((np.abs(numbers, dtype=float) >= LEAST_LONG_NUMBER).any())


def _transposed(rows: list[Any]) -> dict[str, Any]:
    """The columns of rows that all have the same keys, or that are all lists of numbers."""
    kinds = set(map(type, rows))
    if kinds in ({float}, {int}):
        return {"0": rows}
    if kinds not in ({dict}, {list}, {tuple}, {np.ndarray}):
        return {}
    if kinds == {np.ndarray}:
        return _columns_in(np.array(rows)) if {row.dtype.kind for row in rows} == {"f"} else {}
    if len(set(map(len, rows))) > 1:
        return {}
    keys = rows[0] if kinds == {dict} else range(len(rows[0]))
    columns = [list(map(itemgetter(key), rows)) for key in keys]
    if kinds != {dict} and not all(_NUMERIC_TYPES.issuperset(map(type, c)) for c in columns):
        return {}
    return dict(zip(feature_names(keys), columns, strict=True))


def _as_floats(values: Any) -> Floats | None:
    if isinstance(values, np.ndarray) or _NUMERIC_TYPES.issuperset(map(type, values)):
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(values, float)
    return None


def _plain_values(values: Any) -> list[object]:
    listed = values.tolist() if isinstance(values, np.ndarray) else values
    return list(map(plain_value, listed))


def _checked(values: Any) -> Series:
    numbers = _as_floats(values)
    if numbers is None or _long(numbers):  # infinity is long too, and is refused here
        is_ready = (PLAIN_TYPES - {float}).issuperset(map(type, values))  # a float may be NaN
        plain = values if is_ready else _plain_values(values)
        return VALUES.validate_python(plain)
    return numbers
