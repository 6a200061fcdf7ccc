"""Dates that are written as plain numbers, such as 20240131 or 1706745600."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from chaintree.learn.features.periods import Weeks, period_start

Notation = Callable[[float], datetime | None]

_YEARS = range(1700, 2200)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# 1949.083 is February, though it falls a little short of a twelfth.
_ROUNDING_IN_MONTHS = 0.07


def _compact(digits: int) -> Notation:
    """A year, and then two digits each for the month, the day, the hour and so on."""

    def read(value: float) -> datetime | None:
        if value // 10 ** (digits - 4) not in _YEARS or value % 1:
            return None
        text = f"{value:.0f}"
        month, day, hour, minute, second = (int(text[at : at + 2] or 0) for at in range(4, 14, 2))
        if hour > 24 or minute > 59 or second > 59:
            return None
        try:
            return datetime(int(text[:4]), month, day) + timedelta(0, second, 0, 0, minute, hour)
        except ValueError:
            return None

    return read


def _period(unit: str, base: int, *, after_point: bool = False) -> Notation:
    """A year and the number of a period in it: 202401, or after a point, 2024.01."""

    def read(value: float) -> datetime | None:
        whole = round(value * base, 6) if after_point else value
        if whole % 1 or whole // base not in _YEARS:
            return None
        return period_start(int(whole // base), unit, int(whole % base))

    return read


def _year(value: float) -> datetime | None:
    """With a fraction, as R writes a monthly series, it is that month."""
    if value // 1 not in _YEARS:
        return None
    year, month = divmod(int(12 * value + _ROUNDING_IN_MONTHS), 12)
    return datetime(year, month + 1, 1)


def _spreadsheet_day(value: float) -> datetime | None:
    if not 10_000 <= value < 100_000:
        return None
    return _SPREADSHEET_EPOCH + timedelta(seconds=round(value * 24 * 3600))


def _unix_time(value: float) -> datetime | None:
    """In seconds, or in thousandths of one and smaller: the size tells which."""
    if not 1e8 <= value < 1e19:
        return None
    while value >= 1e10:
        value /= 1000
    return _UNIX_EPOCH + timedelta(seconds=value)


# Numbers that all fit one of these can hardly be anything but dates.
COMPACT: dict[str, Notation] = {
    "YYYYMMDD": _compact(8),
    "YYYYMMDDhh": _compact(10),
    "YYYYMMDDhhmm": _compact(12),
    "YYYYMMDDhhmmss": _compact(14),
}
# Where a column fits several, the first is meant.
NOTATIONS: dict[str, Notation] = {
    **COMPACT,
    "YYYYMM": _period("month", 100),
    "YYYYWW": _period("week", 100),
    "YYYYQ": _period("quarter", 10),
    "YYYY.Q": _period("quarter", 10, after_point=True),
    "YYYY.MM": _period("month", 100, after_point=True),
    "years": _year,
    "spreadsheet days": _spreadsheet_day,
    "Unix time": _unix_time,
}


def moment_from_number(
    value: float, notation: str | None = None, weeks: Weeks = "monday"
) -> datetime | None:
    """In the column's notation; if it has none, in the first that fits.

    >>> [f"{moment_from_number(value):%F}" for value in (20240201, 45323, 1706745600, 2024.083)]
    ['2024-02-01', '2024-02-01', '2024-02-01', '2024-02-01']
    """
    if notation == "YYYYWW" and NOTATIONS[notation](value):
        return period_start(int(value // 100), "week", int(value % 100), weeks)
    if notation:
        return NOTATIONS[notation](value)
    return next(filter(None, (read(value) for read in NOTATIONS.values())), None)
