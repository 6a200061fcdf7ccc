"""Where a row's time comes from: a column of dates, or a year, a month and so on in several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from operator import itemgetter
from typing import cast

from chaintree.errors import InvalidInput
from chaintree.learn.features.periods import full_year, period_number, period_start
from chaintree.learn.features.values import spelled
from chaintree.learn.observation import Row, Value
from chaintree.tables.cells import quoted
from chaintree.tables.columns import Column
from chaintree.tables.names import (
    distinct_names,
    find_column,
    listed,
    match_names,
    sounds_like_a_date,
)
from chaintree.tables.notations import moment_from_number

_IN_ORDER = ("year", "month", "day", "hour", "minute", "second")
_SECONDS_IN = {"hour": 3600, "minute": 60, "second": 1}
_HIGHEST = {"quarter": 4, "month": 12, "week": 53, "day": 31, "day of year": 366, "hour": 24}
_HIGHEST |= {"minute": 59, "second": 60, "clock": 2400, "period": 53}


@dataclass(frozen=True)
class TimeSource:
    name: str  # of the feature that holds the time
    parts: Mapping[str, Column]  # "date", "year", "hour" and so on

    @property
    def columns(self) -> list[str]:
        return [column.name for column in self.parts.values()]

    @property
    def is_dates(self) -> bool:
        """Whether it starts from a column that is plainly of dates."""
        return "date" in self.parts and self.parts["date"].kind == "datetime"

    def __str__(self) -> str:
        return listed(self.columns) + " together" * (len(self.parts) > 1)

    def times(self, rows: Sequence[Row]) -> list[str | None]:
        """Each row's time in ISO 8601, or None where it has none."""
        if self.is_dates and len(self.parts) == 1:
            return cast("list[str | None]", list(map(itemgetter(*self.columns), rows)))
        cells = list(zip(*([x[name] for x in rows] for name in self.columns), strict=True))
        found = {values: self._time(values) for values in set(cells)}
        return [found[values] for values in cells]

    def _time(self, values: Sequence[Value]) -> str | None:
        given = dict(zip(self.parts, values, strict=True))
        texts = {part: spelled(value) for part, value in given.items() if value is not None}
        try:
            day = self._day(texts) if len(texts) == len(given) else None
            return (day + self._time_of_day(texts)).isoformat() if day else None
        except (ValueError, OverflowError):
            return None

    def _day(self, texts: Mapping[str, str]) -> datetime | None:
        if self.is_dates:
            return datetime.fromisoformat(texts["date"])
        if "date" in texts:
            return moment_from_number(
                float(texts["date"]), self.parts["date"].notation, self.parts["date"].weeks
            )
        year = full_year(int(texts["year"]))
        if "day of year" in texts:
            return datetime(year, 1, 1) + timedelta(days=int(texts["day of year"]) - 1)
        for part in ("month", "week", "quarter", "period"):
            if part in texts:
                unit = _unit_of_period(texts[part], self.parts[part]) if part == "period" else part
                number = period_number(texts[part], unit) or 0
                start = period_start(year, unit, number, self.parts[part].weeks)
                return start and start.replace(day=int(texts.get("day", start.day)))
        return datetime(year, 1, 1)

    def _time_of_day(self, texts: Mapping[str, str]) -> timedelta:
        if "clock" in texts and self.parts["clock"].kind == "clock":
            return timedelta(seconds=round(3600 * float(texts["clock"])))
        if "clock" in texts:
            hours, minutes = divmod(int(texts["clock"]), 100)  # 1830
            return timedelta(hours=hours, minutes=minutes)
        return timedelta(seconds=sum(n * float(texts.get(p, 0)) for p, n in _SECONDS_IN.items()))


def _unit_of_period(text: str, column: Column) -> str:
    """A column called "period" holds Q1 or M01, or bare numbers whose highest tells."""
    if text.isdigit():
        return "quarter" if column.high <= 4 else "month" if column.high <= 12 else "week"
    return next((u for u in ("month", "quarter", "week") if period_number(text, u)), "month")


def possible_sources(columns: Sequence[Column]) -> list[list[TimeSource]]:
    """Groups of sources, the likeliest first. Each group is one time, read ever more finely."""
    parts = _parts_among(columns)
    of_day = _parts_of_day(parts)
    groups = []
    for column in sorted(columns, key=lambda column: column.kind != "datetime"):
        if column.kind == "datetime" or _may_be_dates(column, parts):
            groups.append([TimeSource(column.name, {"date": column})])
            if of_day and not column.has_time_of_day and not column.time_of_day:
                groups[-1].append(TimeSource(column.name, {"date": column, **of_day}))
    if calendar := _parts_of_date(parts):
        is_daily = "day" in calendar or "day of year" in calendar
        groups.append([_composed(calendar | (of_day if is_daily else {}), columns)])
    return groups


def named_sources(given: str, columns: Sequence[Column]) -> list[TimeSource]:
    """The sources that `--time` can mean: one column with its other parts, or a list of parts."""
    names = [column.name for column in columns]
    if "," in given and not match_names([given], names):
        found = [columns[find_column(name.strip(), names, "--time")] for name in given.split(",")]
        return [source_from(found, columns)]
    column = columns[find_column(given, names, "--time")]
    for group in possible_sources(columns):
        if any(column.name in source.columns for source in group):
            return [source for source in group if column.name in source.columns]
    if column.notation and (column.kind == "number" or column.notation == "Unix time"):
        return [TimeSource(column.name, {"date": column})]
    raise InvalidInput(
        f"--time: column {quoted(column.name)} holds no dates that can be read. Write them like "
        "2024-01-31, or list the columns that make them up: --time YEAR,MONTH,DAY"
    )


def source_from(chosen: Sequence[Column], columns: Sequence[Column]) -> TimeSource:
    """The time that these columns make. A name that says nothing takes the next part in order."""
    parts: dict[str, Column] = {}
    for column in chosen:
        last = "day" if "date" in parts else next(reversed(parts), None)
        following = _IN_ORDER[_IN_ORDER.index(last) + 1 :] if last in _IN_ORDER else _IN_ORDER
        is_date = column.kind == "datetime" or column.notation not in (None, "years")
        part = "date" if is_date and not parts else _part_of(column) or next(iter(following), "")
        if part == "month" and "hour" in parts:
            part = "minute"
        if not part or part in parts:
            raise InvalidInput(f"--time: {quoted(column.name)} is no further part of a time")
        parts[part] = column
    if "date" not in parts and "year" not in parts:
        raise InvalidInput("--time: the columns need a year or a date among them")
    return _composed(parts, columns)


def _composed(parts: dict[str, Column], columns: Sequence[Column]) -> TimeSource:
    if "date" in parts or len(parts) == 1:
        return TimeSource(parts.get("date", next(iter(parts.values()))).name, parts)
    name = "time" if "hour" in parts or "clock" in parts else "date"
    others = [column.name for column in columns if column not in parts.values()]
    return TimeSource(distinct_names([*others, name])[-1], parts)


def _part_of(column: Column) -> str | None:
    part = column.part
    is_clock = part == "hour" or (not part and column.name.lower() in ("time", "hhmm"))
    if column.kind == "clock" or (is_clock and column.is_whole and column.high >= 100):
        return "clock" if column.kind == "clock" or column.high <= _HIGHEST["clock"] else None
    return "hour" if is_clock and column.high <= _HIGHEST["hour"] else part


def _parts_among(columns: Sequence[Column]) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in columns:
        part = _part_of(column)
        if part == "month" and {"month", "hour"} <= parts.keys():
            part = "minute"  # YY MM DD hh mm
        if part and _can_hold(part, column):
            parts.setdefault(part, column)
    return parts


def _can_hold(part: str, column: Column) -> bool:
    if column.kind == "category":  # Jan, Q1, or digits with leading zeros
        is_padded = 0 <= column.low <= column.high <= _HIGHEST.get(part, -1)
        return is_padded or part in ("month", "quarter", "week", "period")
    if column.kind == "clock":
        return column.name.lower() in ("time", "clock") or column.part == "hour"
    if column.kind != "number" or column.low < 0 or not (column.is_whole or part == "hour"):
        return False
    if part == "year":
        return column.notation == "years" or column.high < 100
    return column.high <= _HIGHEST[part]


def _parts_of_date(parts: Mapping[str, Column]) -> dict[str, Column]:
    if "year" not in parts:
        return {}
    finest_first = (["month", "day"], ["day of year"], ["week"], ["month"], ["quarter"], ["period"])
    rest = next((names for names in finest_first if parts.keys() >= set(names)), [])
    if parts["year"].notation != "years" and "month" not in rest:
        return {}  # small numbers under "years" are an age
    return {part: parts[part] for part in ("year", *rest)}


def _parts_of_day(parts: Mapping[str, Column]) -> dict[str, Column]:
    if "clock" in parts:
        return {"clock": parts["clock"]}
    found = {}
    for part in _SECONDS_IN:
        if part not in parts:
            break
        found[part] = parts[part]
    return found


def _may_be_dates(column: Column, parts: Mapping[str, Column]) -> bool:
    """Numbers such as 202401 or Unix time, under a name that says so."""
    if column.kind != "number" or not column.notation or column in parts.values():
        return False
    words = ("year", "month", "week", "quarter", "period")
    return sounds_like_a_date(column.name) or any(word in column.name.lower() for word in words)
