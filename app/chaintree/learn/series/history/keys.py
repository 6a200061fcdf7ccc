"""The series' names, and the slot that each series has in the arrays."""

import re
from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from typing import Any

import orjson

from chaintree.errors import InvalidInput, NotFound
from chaintree.learn.forecast_query import names_in
from chaintree.learn.observation import Row, shown
from chaintree.learn.reports import SeriesKey

Names = tuple[str, ...]  # one series' value of each of the series' features

_DIGITS = re.compile(r"(\d{1,18})", re.ASCII)
# What Python's objects cost for one series, roughly.
BYTES_FOR_A_KEY = 400


class Keys:
    """A key is a series' features and names as JSON. It is the series' field in Redis."""

    def __init__(self, features: Sequence[str]) -> None:
        self.features = list(features)
        self.slots: dict[Names, int] = {}
        self.names: list[Names] = []  # by slot
        self._ordered: list[tuple[Any, Names]] | None = None  # kept from when it is first needed

    def put(self, names: Names, slot: int) -> None:
        """In a new slot at the end, or in place of the series that has this one."""
        if slot == len(self.names):
            self.names.append(names)
        else:
            forgotten, self.names[slot] = self.names[slot], names
            del self.slots[forgotten]
            if self._ordered is not None:
                del self._ordered[bisect_left(self._ordered, _ranked(forgotten))]
        self.slots[names] = slot
        if self._ordered is not None:
            insort(self._ordered, _ranked(names))

    def described(self, names: Names) -> SeriesKey:
        return dict(zip(self.features, names, strict=True))

    def text(self, names: Names) -> str:
        return orjson.dumps(self.described(names)).decode()

    def parsed(self, text: str) -> Names:
        try:
            key = orjson.loads(text)
            names = tuple(key[feature] for feature in self.features)
            if all(type(name) is str for name in names):
                return names
        except (orjson.JSONDecodeError, LookupError, TypeError):
            pass
        raise InvalidInput("after: should be the `next` of an earlier page")

    def slot_of(self, names: Names) -> int:
        if names not in self.slots:
            pairs = [f"{shown(key)} '{shown(name)}'" for key, name in self.described(names).items()]
            which = f"no series with {' and '.join(pairs)}" if pairs else "no row with a time"
            raise NotFound(f"series: the model has learned {which}")
        return self.slots[names]

    def page(
        self, asked: Sequence[Row] | None, after: str | None, limit: int | None
    ) -> tuple[list[str], str | None]:
        """Of the series asked for, in the order asked, or else of all."""
        if asked is None:
            found = self.in_order(after)
        else:
            found = list(dict.fromkeys(map(self._named_by, asked)))
            if after is not None and (last := self.parsed(after)) in found:
                found = found[found.index(last) + 1 :]
        keys = list(map(self.text, found[:limit]))
        return keys, keys[-1] if 0 < len(keys) < len(found) else None

    def in_order(self, after: str | None = None, search: str = "") -> list[Names]:
        """Shop 2 comes before shop 10. Each word of `search` must be in one of a series' names."""
        if self._ordered is None:
            self._ordered = sorted(map(_ranked, self.names))
        start = 0 if after is None else bisect_right(self._ordered, _ranked(self.parsed(after)))
        found = [names for _, names in self._ordered[start:]]
        for word in search.casefold().split():
            found = [names for names in found if word in "\n".join(names).casefold()]
        return found

    def _named_by(self, key: Row) -> Names:
        if stray := [name for name in key if name not in self.features]:
            listed = ", ".join(map(shown, self.features)) or "none"
            raise InvalidInput(
                f"series: {shown(stray[0])} names no series; those that do: {listed}"
            )
        names = names_in(key, self.features)
        return self.names[self.slot_of(names)]


def _ranked(names: Names) -> tuple[Any, Names]:
    """Text and numbers alternate in each name's parts, so like is always compared with like."""
    parts = (_DIGITS.split(name.casefold()) for name in names)
    return tuple(tuple(int(p) if n % 2 else p for n, p in enumerate(each)) for each in parts), names
