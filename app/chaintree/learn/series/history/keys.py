"""The series' names, and the slot that each series has in the arrays."""

import re
from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from typing import Any

import orjson

from chaintree.errors import InvalidInput, NotFound
from chaintree.learn.forecast_query import Names, names_in
from chaintree.learn.observation import Row, shown
from chaintree.learn.reports import SeriesKey

_DIGITS = re.compile(r"(\d{1,18})", re.ASCII)
# What Python's objects cost for one series, roughly. A name is also held in the order of keys, and
# once more while the model is saved.
BYTES_FOR_A_KEY, COPIES_OF_A_NAME = 400, 3


class Keys:
    """A key is a series' features and names as JSON. It is the series' field in Redis."""

    def __init__(self, features: Sequence[str]) -> None:
        self.features = list(features)
        self.slots: dict[Names, int] = {}
        self.names: list[Names] = []  # by slot
        self.nbytes = 0
        # These two are kept from when they are first needed.
        self._ordered: list[tuple[Any, Names]] | None = None
        self._sharing: dict[tuple[int, str], list[int]] | None = None

    def put(self, names: Names, slot: int) -> None:
        """In a new slot at the end, or in place of the series that has this one."""
        if slot == len(self.names):
            self.names.append(names)
        else:
            self._remove(slot)
            self.names[slot] = names
        self.slots[names] = slot
        self.nbytes += bytes_of(names)
        if self._ordered is not None:
            insort(self._ordered, _ranked(names))
        if self._sharing is not None:
            for part in enumerate(names):
                insort(self._sharing.setdefault(part, []), slot)

    def remove(self, slot: int) -> None:
        """The last series takes its slot."""
        last = len(self.names) - 1
        names = self.names[last]
        self._remove(last)
        self.names.pop()
        if slot != last:
            self.put(names, slot)

    def sharing(self, names: Names) -> list[list[int]]:
        """For each part of a key, the slots of the series that have the same name there."""
        if self._sharing is None:
            self._sharing = {}
            for slot, each in enumerate(self.names):
                for part in enumerate(each):
                    self._sharing.setdefault(part, []).append(slot)
        return [self._sharing.get(part, []) for part in enumerate(names)]

    def matching(self, keys: Sequence[Row]) -> list[int]:
        """The slots of the series that have all the names of any of these keys."""
        wanted: dict[tuple[int, ...], set[Names]] = {}
        for key in keys:
            parts = tuple(part for part, feature in enumerate(self.features) if feature in key)
            features = [self.features[part] for part in parts]
            wanted.setdefault(parts, set()).add(names_in(key, features))
        return [
            slot
            for slot, names in enumerate(self.names)
            if any(tuple(names[part] for part in parts) in found for parts, found in wanted.items())
        ]

    def around(self, names: Names, count: int) -> list[Names]:
        """So many series that are next to these names in the order of keys."""
        ordered = self._in_order()
        start = bisect_left(ordered, _ranked(names)) - count // 2
        start = max(min(start, len(ordered) - count), 0)
        return [each for _, each in ordered[start : start + count]]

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
        """Shop 2 comes before shop 10. Each word of `search` must be in one of a series' names.

        A word that follows a feature's own name, as in "store 17", must be in that feature's.
        """
        ordered = self._in_order()
        start = 0 if after is None else bisect_right(ordered, _ranked(self.parsed(after)))
        found = [names for _, names in ordered[start:]]
        text = f" {' '.join(search.casefold().split())}"
        for part, feature in enumerate(self.features):
            if pair := re.search(
                rf" {re.escape(' '.join(feature.casefold().split()))} (\S+)", text
            ):
                name, whole, text = pair[1], pair[0][1:], text.replace(pair[0], "", 1)
                found = [n for n in found if name in n[part].casefold() or whole in _joined(n)]
        for word in text.split():
            found = [names for names in found if word in _joined(names)]
        return found

    def fault(self, key: Row) -> str | None:
        """Why this is not a key, or a part of one, if it is not."""
        if stray := [name for name in key if name not in self.features]:
            listed = ", ".join(map(shown, self.features)) or "none"
            return f"series: {shown(stray[0])} names no series; those that do: {listed}"
        return None

    def _in_order(self) -> list[tuple[Any, Names]]:
        if self._ordered is None:
            self._ordered = sorted(map(_ranked, self.names))
        return self._ordered

    def _remove(self, slot: int) -> None:
        names = self.names[slot]
        del self.slots[names]
        self.nbytes -= bytes_of(names)
        if self._ordered is not None:
            del self._ordered[bisect_left(self._ordered, _ranked(names))]
        if self._sharing is not None:
            for part in enumerate(names):
                del self._sharing[part][bisect_left(self._sharing[part], slot)]
                if not self._sharing[part]:
                    del self._sharing[part]

    def _named_by(self, key: Row) -> Names:
        if fault := self.fault(key):
            raise InvalidInput(fault)
        names = names_in(key, self.features)
        return self.names[self.slot_of(names)]


def bytes_of(names: Names) -> int:
    text = "".join(names)
    size = len(text) if text.isascii() else len(text.encode(errors="surrogatepass"))
    return BYTES_FOR_A_KEY + COPIES_OF_A_NAME * size


def _joined(names: Names) -> str:
    return "\n".join(names).casefold()


def _ranked(names: Names) -> tuple[Any, Names]:
    """Text and numbers alternate in each name's parts, so like is always compared with like."""
    parts = (_DIGITS.split(name.casefold()) for name in names)
    return tuple(tuple(int(p) if n % 2 else p for n, p in enumerate(each)) for each in parts), names
