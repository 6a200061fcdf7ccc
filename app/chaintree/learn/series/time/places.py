"""What the `tzdata` and `holidays` packages say. Nothing else asks them, and replay never does.

>>> offset_changes("Europe/Berlin", 1_735_689_600, 1_751_328_000)
[(1735689600, 3600), (1743296400, 7200)]
>>> holidays_in("DE-BY", 2025)[20_094]
'Epiphany'
"""

import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from functools import cache, lru_cache
from heapq import nlargest
from importlib.resources import files
from typing import Any
from zoneinfo import ZoneInfo

from chaintree.learn.features.durations import DAY
from chaintree.learn.features.times import EPOCH_ORDINAL
from chaintree.learn.notices import NAMES_LISTED, likeness, listed
from chaintree.learn.observation import shown
from chaintree.learn.spec import Spec

USUAL_WEEKEND = (5, 6)
# A lunar holiday is the same one, whether its date is yet certain or not.
_ESTIMATED = re.compile(r" \(estimated\)|, estimated(?=\))")


def place_fault(spec: Spec) -> str | None:
    """Why a new model cannot have this spec's zone or holidays, if it cannot."""
    if spec.timezone is not None and (fault := zone_fault(spec.timezone)):
        return f"timezone: {fault}"
    faults = filter(None, map(_code_fault, spec.holidays))
    return next((f"holidays: {fault}" for fault in faults), None)


def zone_fault(name: str) -> str | None:
    if name in _zone_names():
        return None
    spellings = {zone: (zone, zone.rpartition("/")[2].replace("_", " ")) for zone in _zone_names()}
    return f"'{shown(name)}' is not the IANA name of a zone. {_nearest(name, spellings)}"


def offset_changes(name: str, start: int, end: int) -> list[tuple[int, int]] | None:
    """The offset at `start`, and each new one before `end`, with the instant from which it holds.

    None for an unknown zone.
    """
    if name not in _zone_names():
        return None
    zone = _zone(name)

    def offset_at(instant: int) -> int:
        offset = datetime.fromtimestamp(instant, zone).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    changes = [(start, offset_at(start))]
    for day in range(start, end, DAY):  # no clock changes twice in a day
        before, after = day, min(day + DAY, end - 1)
        if offset_at(after) == changes[-1][1]:
            continue
        while after - before > 1:
            middle = (before + after) // 2
            is_old = offset_at(middle) == changes[-1][1]
            before, after = (middle, after) if is_old else (before, middle)
        changes.append((after, offset_at(after)))
    return changes


@lru_cache(maxsize=1024)
def holidays_in(code: str, year: int) -> Mapping[int, str]:
    """Their names, by the day since 1970. An unknown code has none."""
    found = _calendar(code, year) or {}
    return {
        day.toordinal() - EPOCH_ORDINAL: _ESTIMATED.sub("", min(names.split("; ")))
        for day, names in found.items()
        if day.year == year
    }


def weekend_of(code: str) -> list[int]:
    """Monday is 0."""
    calendar = _calendar(code)
    return sorted(USUAL_WEEKEND if calendar is None else calendar.weekend)


@cache
def _zone_names() -> frozenset[str]:
    return frozenset(files("tzdata").joinpath("zones").read_text("ascii").split())


@lru_cache(maxsize=64)
def _zone(name: str) -> ZoneInfo:
    """From the package, as `ZoneInfo(name)` would prefer the system's tables, however old."""
    with files("tzdata").joinpath("zoneinfo", *name.split("/")).open("rb") as file:
        return ZoneInfo.from_file(file, name)


def _countries() -> dict[str, tuple[str, ...]]:
    """Each one's name and codes, by its code of two letters."""
    from holidays.registry import COUNTRIES  # slow to load, and few models need it

    return {entry[1]: entry for entry in COUNTRIES.values()}


def _country(code: str) -> Any:
    import holidays

    known = any(code in entry[1:3] for entry in _countries().values())
    return holidays.country_holidays(code) if known else None


def _calendar(code: str, year: int | None = None) -> Any:
    country_code, dash, part = code.partition("-")
    if (country := _country(country_code)) is None:
        return None
    parts = {name.upper(): name for name in (*country.subdivisions, *country.subdivisions_aliases)}
    if dash and part not in parts:
        return None
    # Told no language, the package would follow the locale.
    language = "en_US" if "en_US" in country.supported_languages else country.default_language
    return type(country)(years=year, subdiv=parts.get(part), language=language, expand=False)


def _code_fault(code: str) -> str | None:
    if _calendar(code) is not None:
        return None
    country_code, _, part = code.partition("-")
    country = _country(country_code)
    if country is None or not country.subdivisions:
        spellings: dict[str, Iterable[str]] = {
            f"{short} ({entry[0]})": entry for short, entry in _countries().items()
        }
        near = _nearest(re.split("[-_/ ]", code)[0], spellings)
    else:
        names = {short: name for name, short in country.subdivisions_aliases.items()}
        spellings = {
            f"{country_code}-{short}" + f" ({names.get(short)})" * (short in names): (
                short,
                names.get(short, short),
            )
            for short in country.subdivisions
        }
        near = _nearest(part, spellings)
    return f"'{shown(code)}' is no ISO 3166 code of a place whose holidays are known. {near}"


def _nearest(name: str, spellings: Mapping[str, Iterable[str]]) -> str:
    def closeness(other: str) -> float:
        return max(likeness(name, spelling) for spelling in spellings[other])

    return f"The nearest are {listed(nlargest(NAMES_LISTED, sorted(spellings), key=closeness))}"
