"""pandas' Periods as Arrow, Polars and Parquet hold them: ordinals, counted from 1970.

>>> period_start(600, "M"), period_start(200, "Q-MAR").date()
(datetime.datetime(2020, 1, 1, 0, 0), datetime.date(2019, 4, 1))
>>> period_ordinal(datetime(2020, 1, 15), "M")
600
"""

import json
from datetime import datetime, timedelta
from typing import Any

from chaintree.errors import InvalidInput
from chaintree.learn.observation import shown

EXTENSION = "pandas.period"

_EPOCH, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)
_MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DAY_NAMES = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
_MONTHS = {"Y": 12, "A": 12, "Q": 3, "M": 1}
# Each under its present name and its name before pandas 2.2.
_NANOSECONDS = {
    "D": 86_400 * 10**9,
    **dict.fromkeys(("h", "H"), 3600 * 10**9),
    **dict.fromkeys(("min", "T"), 60 * 10**9),
    **dict.fromkeys(("s", "S"), 10**9),
    **dict.fromkeys(("ms", "L"), 10**6),
    **dict.fromkeys(("us", "U"), 10**3),
    **dict.fromkeys(("ns", "N"), 1),
}


def arrow_frequency(field: Any) -> str | None:
    """Of an Arrow field of Periods. Until pandas has named the type, it is in the metadata."""
    if getattr(field.type, "extension_name", None) == EXTENSION:
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == EXTENSION.encode():
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def polars_frequency(dtype: Any) -> str | None:
    is_period = hasattr(dtype, "ext_name") and dtype.ext_name() == EXTENSION
    return str(json.loads(dtype.ext_metadata())["freq"]) if is_period else None


def period_start(ordinal: int, frequency: str) -> datetime:
    unit, _, end = frequency.lstrip("0123456789").partition("-")
    try:
        if unit in _MONTHS:
            months = _MONTHS[unit] * ordinal + _MONTH_NAMES.index(end or "DEC") - 11
            return datetime(_EPOCH.year + months // 12, months % 12 + 1, 1)
        if unit == "W":  # week 1 holds 1 January 1970, a Thursday, if weeks end on a Sunday
            return _EPOCH + timedelta(7 * ordinal + _DAY_NAMES.index(end or "SUN") - 10)
        if unit == "B":
            weeks, days = divmod(ordinal + 3, 5)
            return _EPOCH + timedelta(7 * weeks + days - 3)
        return _EPOCH + timedelta(microseconds=ordinal * _NANOSECONDS[unit] // 1000)
    except (KeyError, ValueError, OverflowError):
        raise InvalidInput(
            f"a Period of frequency '{shown(frequency)}' cannot be read: "
            "convert its column with .dt.to_timestamp()"
        ) from None


def period_ordinal(when: datetime, frequency: str) -> int:
    """Of the Period that holds this time."""
    sample = 4000  # periods over which their mean length is taken
    span = period_start(sample, frequency) - period_start(0, frequency)
    ordinal = (when - _EPOCH) // _MICROSECOND * sample // (span // _MICROSECOND)
    while period_start(ordinal, frequency) > when:
        ordinal -= 1
    while period_start(ordinal + 1, frequency) <= when:
        ordinal += 1
    return ordinal
