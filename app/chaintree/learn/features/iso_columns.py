"""A column of ISO 8601 times in one spelling, read at once. One by one, they cost half as much as
learning their rows.

>>> read_iso_column(["2024-03-01T18:30:00+09:00", "2024-03-02T00:15:00+09:00"])[:, :3].tolist()
[[18.5, 4.0, 61.0], [0.25, 5.0, 62.0]]
>>> read_iso_column(["2024-03-01", "2024-02-30"]) is None
True
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from chaintree.learn.features.durations import DAY, HOUR, MINUTE
from chaintree.learn.numerics.records import Floats

_SPELLING = re.compile(r"(\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?)", re.ASCII)
_OFFSET = re.compile(r"Z?|[+-]\d\d:\d\d", re.ASCII)
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_FIRST_DAY = np.datetime64("0001-01-01")
_THURSDAY = 3  # the first of January 1970


def read_iso_column(texts: Sequence[Any]) -> Floats | None:
    """What `calendar_of` gives for each, as [row, column]. None unless all are such times."""
    first = texts[0] if texts else None
    if not isinstance(first, str) or not (local := _SPELLING.match(first)):
        return None
    end = local.end()
    if not _OFFSET.fullmatch(first, end) or end == len("2025-01-31") < len(first):
        return None
    try:
        joined = "\n".join([*texts, ""]).encode("ascii")
        if joined.translate(_ZEROS) != joined[: len(first) + 1].translate(_ZEROS) * len(texts):
            return None
        letters = np.frombuffer(joined, np.uint8).reshape(len(texts), -1)
        clocks = np.array([text[:end] for text in texts], "datetime64[s]")
    except (TypeError, ValueError):
        return None
    offsets = np.zeros(len(texts), np.int64)
    if len(first) > end + len("Z"):
        digits = letters[:, end + 1 :].astype(np.int64) - ord("0")
        hours, minutes = (10 * digits[:, at] + digits[:, at + 1] for at in (0, 3))
        if hours.max() >= 24 or minutes.max() >= 60:
            return None
        offsets = (hours * HOUR + minutes * MINUTE) * (-1 if first[end] == "-" else 1)
    if clocks.min() < _FIRST_DAY:
        return None
    days, seconds = np.divmod(clocks.astype(np.int64), DAY)
    hours, seconds = np.divmod(seconds, HOUR)
    new_years = clocks.astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
    hour = hours + seconds // 60 / 60 + seconds % 60 / HOUR
    instants = clocks.astype(np.int64) - offsets
    return np.column_stack([hour, (days + _THURSDAY) % 7, days - new_years + 1, instants])
