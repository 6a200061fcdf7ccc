"""A forecast's names and times, which are text, written as a caller's own column writes them.

>>> names_like(["17", "18", ""], [17]), names_like(["true"], [False])
([17, 18, None], [True])
>>> times_like(["2025-03-02"], [20250301]), times_like(["2025-03-02"], ["2025/03/01 00:00"])
([20250302], ['2025/03/02 00:00'])
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from numbers import Real
from typing import Any

from chaintree.intake.rows import plain_value
from chaintree.learn.features.times import read_time
from chaintree.learn.features.values import spelled
from chaintree.learn.observation import VALUES

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d %b %Y", "%d-%b-%Y", "%b %d, %Y")
_CLOCKS = [
    f"{mark}{clock}{zone}"
    for mark in "T "
    for clock in ("%H:%M", "%H:%M:%S", "%H:%M:%S.000")
    for zone in ("", "Z")
]
_TEXTS = ["%Y", "%Y%m", "%Y-%m", "%Y/%m", "%b %Y", "%G-W%V"]
_TEXTS += [day + clock for day in _DAYS for clock in ("", *_CLOCKS)]
_DIGITS = ("%Y", "%Y%m", "%Y%m%d", "%Y%m%d%H%M%S")
# A Unix time from here on is in a smaller unit than seconds, as `read_time` has it.
_LEAST_MILLISECONDS = 1e11


def names_like(names: Sequence[str], examples: Sequence[Any]) -> list[Any]:
    """`examples` are the column's distinct values: at least one."""
    plain = VALUES.validate_python(list(map(plain_value, examples)))
    known = {spelled(n): own for n, own in zip(plain, examples, strict=True) if n is not None}
    return [known[name] if name in known else _name_like(name, examples[0]) for name in names]


def times_like(times: Sequence[str], examples: Sequence[Any]) -> list[Any]:
    """`times` are ISO 8601."""
    example, moments = examples[0], list(map(_parsed, times))
    if isinstance(example, str):
        return _texts_like(times, moments, examples)
    if isinstance(example, Real):
        return list(map(_number_writer(float(example)), moments))
    return [_time_like(when, example) for when in moments]


def _name_like(name: str, example: Any) -> Any:
    if name == "":
        return None
    if isinstance(example, bool):
        return {"true": True, "false": False}[name]
    if isinstance(example, date) or type(example).__name__ == "Period":
        return _time_like(_parsed(name), example)
    return type(example)(name)


def _parsed(time: str) -> datetime:
    return datetime.fromisoformat(time.partition("[")[0])


def _time_like(when: datetime, example: Any) -> Any:
    clock = when.replace(tzinfo=None)
    if type(example).__name__ == "Period":
        return type(example)(clock, freq=example.freq)
    if not isinstance(example, datetime):
        return when.date()
    if example.tzinfo is None:
        return clock
    return when.astimezone(example.tzinfo) if when.tzinfo else when.replace(tzinfo=example.tzinfo)


def _number_writer(example: float) -> Callable[[datetime], int]:
    digits = str(int(example))
    for pattern in _DIGITS:
        if (when := _written_as(digits, pattern)) and 1600 <= when.year < 2300:
            return lambda when: int(when.strftime(pattern))
    per_second = next(n for n in (1, 10**3, 10**6, 10**9) if example < n * _LEAST_MILLISECONDS)

    def unix_time(when: datetime) -> int:
        elapsed = (when if when.tzinfo else when.replace(tzinfo=UTC)) - _EPOCH
        return elapsed // timedelta(microseconds=1) * per_second // 10**6

    return unix_time


def _texts_like(times: Sequence[str], moments: list[datetime], texts: Sequence[str]) -> list[str]:
    """The column's own text where it has this time; else in its pattern; else as it is."""
    readings = {text: reading for text in texts if (reading := read_time(text))}
    clocks = {r[0]: text for text, r in readings.items() if r[1] is None}
    instants = {r[0] - r[1]: text for text, r in readings.items() if r[1] is not None}
    pattern = next((each for each in _TEXTS if _written_as(texts[0], each)), None)
    written = []
    for time, when in zip(times, moments, strict=True):
        own = clocks.get(when.replace(tzinfo=UTC).timestamp())
        if when.tzinfo:
            own = instants.get(when.timestamp(), own)
            when = when.astimezone(UTC) if pattern and pattern.endswith("Z") else when
        written.append(own or (when.strftime(pattern) if pattern else time))
    return written


def _written_as(text: str, pattern: str) -> datetime | None:
    day = "-1" if pattern.endswith("%V") else ""  # a week is read only with one of its days
    with suppress(ValueError):
        when = datetime.strptime(text + day, pattern + day.replace("1", "%u"))
        return when if when.strftime(pattern) == text else None
    return None
