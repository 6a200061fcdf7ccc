"""Python's many kinds of value, row and number, as the plain ones that JSON could have carried.

pandas and polars are recognised by what their objects can do, and are never imported.

>>> to_row({"at": datetime(2025, 3, 1, 8, 30), "temp": np.float32(4.5), 7: float("nan")})
{'at': '2025-03-01T08:30:00', 'temp': 4.5, '7': None}
>>> to_row(np.array([1, 2]))
{'0': 1.0, '1': 2.0}
"""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from enum import Enum
from numbers import Integral, Real
from typing import Any
from uuid import UUID

import numpy as np
from pydantic import TypeAdapter

from chaintree.errors import InvalidInput
from chaintree.learn.observation import (
    LEAST_LONG_NUMBER,
    NAMED_ROW,
    ROW,
    Number,
    Row,
    shown,
    validated,
)

PLAIN_TYPES = frozenset({float, int, str, bool, type(None)})
INDEX = "Index"  # what `itertuples()` calls a frame's index
_ZONE_NAME = re.compile(r"[A-Za-z][\w/+-]*", re.ASCII)
_UTC_NAMES = frozenset({"UTC", "Etc/UTC", "localtime"})
_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


class _Unusable:
    """Stands for a value that validation must refuse, and might have taken for a number."""


def to_row(x: object, keeps_index: bool = False) -> Row:
    """One row, checked: a mapping, a pandas row, a list or an array of numbers, or one number."""
    if (row := as_it_is(x)) is not None:
        return row
    if len(getattr(x, "shape", ())) > 1:
        raise InvalidInput("x: should be one row, not a table. Use the method that ends in _many")
    return validated(ROW.validate_python, plain_row(x, keeps_index), "x")


def as_it_is(x: object) -> Row | None:
    """The usual case, which is worth sparing a second pass: a valid dict of plain values."""
    try:
        row: Row | None = NAMED_ROW.validator.validate_python(x) if is_plain(x) else None
    except ValueError:
        return None
    return row


def is_plain(x: object) -> bool:
    """Whether validation can be trusted with it: pydantic takes anything with `__float__`."""
    return type(x) is dict and PLAIN_TYPES.issuperset(map(type, x.values()))


def to_number(number: object, field: str, *, gaps: bool = False) -> float:
    """A label or a reference, checked. Booleans count as 0 and 1. With `gaps`, it may be NaN."""
    if type(number) is float and math.isfinite(number):
        return number
    if type(number) is int and abs(number) < 2**53:
        return float(number)
    if gaps and plain_value(number) is None:
        return math.nan
    return validated(_NUMBER.validate_python, plain_number(number), field)


def plain_row(x: Any, keeps_index: bool = False) -> object:
    """`x` in plain types, for validation to judge.

    The index in a row of `itertuples()` is no feature, unless the model has one of that name.
    """
    if isinstance(x, np.ndarray | np.void) and x.dtype.names and x.ndim == 0:
        x = {name: x[name] for name in x.dtype.names}
    elif isinstance(x, np.ndarray) and x.ndim == 1:
        x = dict(enumerate(x))
    elif hasattr(x, "_asdict"):
        is_indexed = type(x).__module__.startswith("pandas") and x._fields[:1] == (INDEX,)
        x = x._asdict()
        if is_indexed and not keeps_index:
            del x[INDEX]
    if hasattr(x, "items"):
        pairs = list(x.items())
        names = feature_names(name for name, _ in pairs)
        return {name: plain_value(value) for name, (_, value) in zip(names, pairs, strict=True)}
    if isinstance(x, list | tuple):
        return [plain_value(value) for value in x]
    value = plain_value(x)
    if isinstance(value, _Unusable):
        return None
    return [None] if value is None and x is not None else value


def plain_value(value: Any) -> object:
    """A feature's value in a plain type. NaN, NaT and NA are unknown; a duration is its seconds."""
    if type(value) in PLAIN_TYPES:
        return None if value != value else value
    if isinstance(value, np.ndarray | np.generic):
        return _from_numpy(value)
    if isinstance(value, Enum):
        return plain_value(value.value)
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, str | UUID) or type(value).__name__ == "Interval":  # a bin of `pd.cut`
        return str(value)
    if type(value).__name__ == "Period":
        return plain_value(value.start_time)
    if isinstance(value, datetime):
        return value.isoformat() + _zone_suffix(value.tzinfo)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, time):
        return value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Real | Decimal):
        with suppress(ValueError, OverflowError):
            number = float(value)
            is_long = isinstance(value, Integral | Decimal) and abs(number) >= LEAST_LONG_NUMBER
            exact: Any = value
            return int(exact) if is_long and exact == int(exact) else plain_value(number)
    if type(value).__module__.startswith("pyarrow") and hasattr(value, "as_py"):
        return plain_value(value.as_py())
    return _Unusable()


def plain_number(number: object) -> object:
    """A label, a reference or a count in a plain type, for validation to judge."""
    value = plain_value(number)
    if value is None and number is not None:
        return math.nan
    return float(value) if isinstance(value, bool) else value


def feature_names(keys: Iterable[object]) -> list[str]:
    names: dict[str, None] = {}
    for key in keys:
        name = str(key.value if isinstance(key, Enum) else key)
        if name in names:
            raise InvalidInput(f"x.{shown(name)}: two features have this name; rename one")
        names[name] = None
    return list(names)


def zone_name(zone: tzinfo) -> str | None:
    """Its IANA name, if it is from zoneinfo, pytz or dateutil and has one."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name is None:
        _, is_named, name = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")
        name = name if is_named else ""
    return name if _ZONE_NAME.fullmatch(name) else None


def _zone_suffix(zone: tzinfo | None) -> str:
    """As in RFC 9557. UTC is how many programs hold any instant, and is nobody's local clock."""
    name = None if zone is None else zone_name(zone)
    return "" if name is None or name in _UTC_NAMES else f"[{name}]"


def _from_numpy(value: Any) -> object:
    if value is np.ma.masked:
        return None
    if value.ndim or value.dtype.kind in "cV":
        return _Unusable()
    if value.dtype.kind == "f":
        return plain_value(float(value))
    if value.dtype.kind in "Mm":
        # In finer units, or beyond the years that Python knows, numpy gives a bare integer.
        moment = value.astype(f"{value.dtype.kind}8[us]").item()
        return _Unusable() if isinstance(moment, int) else plain_value(moment)
    return plain_value(value.item())
