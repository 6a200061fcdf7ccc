"""From a stream's entry to an observation, or to a dead letter."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import repeat
from typing import Any, NamedTuple

from pydantic import TypeAdapter
from pydantic_core import from_json

from chaintree.errors import InvalidInput, TooLarge
from chaintree.learn.observation import Observation, check_name, shown, validated
from chaintree.store.inputs.entries import InputEntry

# A dead letter keeps this much of its entry, which bounds the dead-letter stream's size.
LETTER_FIELDS = 16
LETTER_BYTES = 16 * 1024
_UNDERSCORE = ord("_")  # as a number, it is found several times as fast
_LETTERS_OWN = (b"reason", b"entry", b"truncated")
# redis-py sends a float's repr, which for a number of NumPy 2 names its type.
_NUMPY_NUMBER = re.compile(
    rb"(?:np|numpy)\.(?:float\d*|u?int\d*|(?:long)?double)\('?([\w.+-]+)'?\)", re.ASCII
)
_BOOLEANS = {b"np.True_": 1.0, b"np.False_": 0.0}


def _number(raw: bytes) -> float:
    try:
        if _UNDERSCORE not in raw:  # Python alone reads 1_000 as a number
            return float(raw)
    except ValueError:
        pass
    if found := _NUMPY_NUMBER.fullmatch(raw):
        return _number(found[1])
    if raw in _BOOLEANS:
        return _BOOLEANS[raw]
    raise ValueError


def _label(raw: bytes) -> float | None:
    """redis-py sends no None, and a table's missing value as nan."""
    if raw == b"null":
        return None
    return None if math.isnan(number := _number(raw)) else number


def _features(raw: bytes) -> object:
    try:
        return from_json(raw, allow_inf_nan=False)  # which keeps every digit of a long id
    except ValueError:
        if _NUMPY_NUMBER.fullmatch(raw):
            return _number(raw)
        raise


class _Field(NamedTuple):
    name: str
    read: Callable[[bytes], object]
    expected: str  # what to ask for when it cannot be read


def _text(name: str) -> _Field:
    return _Field(name, bytes.decode, "UTF-8 text")


_FIELDS = {
    b"model": _text("model"),
    b"id": _text("id"),
    b"x": _Field("x", _features, 'JSON, such as {"temp": 21.5}'),
    b"y": _Field("y", _label, "a number, such as 130 or -2.5"),
    b"weight": _Field("weight", _number, "a number above 0, such as 3 or 0.5"),
    b"reference": _Field("reference", _number, "a number, such as 130 or -2.5"),
}
_checked_name = lru_cache(maxsize=1024)(check_name)
_validate = Observation.__pydantic_validator__.validate_python
_validate_all = TypeAdapter(list[Observation]).validator.validate_python


def parse_entry(entry: InputEntry, max_bytes: int) -> tuple[str, Observation]:
    """The model's name and the observation. Only the spelling differs from HTTP's."""
    if len(b"".join(entry.fields)) > max_bytes:
        raise TooLarge(f"the entry is over {max_bytes:,} bytes (CHAINTREE_MAX_ENTRY_BYTES)")
    given: dict[str, object] = {}
    parts = iter(entry.fields)
    for key in parts:
        name, read, expected = _FIELDS.get(key) or _text(key.decode(errors="replace"))
        if name in given:
            raise InvalidInput(f"{shown(name)}: given twice")
        try:
            given[name] = read(next(parts))
        except ValueError:
            raise InvalidInput(f"{shown(name)}: should be {expected}") from None
    if "model" not in given:
        raise InvalidInput("model: required, to name the model that learns this entry")
    return _checked_name(given.pop("model")), validated(_validate, given)


def parse_alike(
    entries: Sequence[InputEntry], max_bytes: int
) -> Iterable[tuple[str, Observation]] | None:
    """What `parse_entry` gives for each, in half its time, by reading a field at a time.

    None unless all have the same fields, plainly written and valid, as one producer's have.
    """
    try:
        columns = list(zip(*[entry.fields for entry in entries], strict=True))
        keys, values = columns[::2], columns[1::2]
        names = [key[0] for key in keys]
        longest = sum(max(map(len, column)) for column in columns)
        if longest > max_bytes or any(len(set(key)) > 1 for key in keys):
            return None
        read = {
            name.decode(): _read_all(name, column)
            for name, column in zip(names, values, strict=True)
        }
        if len(read) < len(names):
            return None
        models = list(map(_checked_name, read.pop("model")))
        rows = zip(*read.values(), strict=True)
        observations = _validate_all(list(map(dict, map(zip, repeat(read), rows))))
        return list(zip(models, observations, strict=True))
    except (ValueError, KeyError):
        return None


def _read_all(name: bytes, column: Sequence[bytes]) -> list[Any]:
    if name == b"x":
        return list(map(from_json, column))
    if name in (b"model", b"id"):
        return list(map(bytes.decode, column))
    return list(map(_FIELDS[name].read if _UNDERSCORE in b"".join(column) else float, column))


def model_named(entry: InputEntry) -> str | None:
    """For an entry that cannot be parsed."""
    name = dict(zip(entry.fields[::2], entry.fields[1::2], strict=True)).get(b"model", b"")
    try:
        return _checked_name(name.decode(errors="replace"))
    except InvalidInput:
        return None


def dead_letter(entry: InputEntry, reason: str) -> list[bytes]:
    """The entry's own fields, so that it can be mended and sent again, and why it is here."""
    pairs = zip(entry.fields[::2], entry.fields[1::2], strict=True)
    whole = [(name, value) for name, value in pairs if name not in _LETTERS_OWN]
    letter = [b"reason", reason.encode(), b"entry", str(entry.id).encode()]
    kept, room = [], LETTER_BYTES
    # The shortest first, so that a huge x does not crowd out the model's name.
    for name, value in sorted(whole[:LETTER_FIELDS], key=lambda pair: len(pair[0] + pair[1])):
        if len(name) >= room:
            break
        kept.append((name, _start_of(value, room - len(name))))
        room -= len(name) + len(value)
    if sorted(kept) == sorted(whole):
        return letter + [part for pair in whole for part in pair]
    return letter + [part for pair in kept for part in pair] + [b"truncated", b"1"]


def _start_of(value: bytes, size: int) -> bytes:
    """Never half a character, on which a reader that decodes would fail."""
    return value if len(value) <= size else value[:size].decode(errors="ignore").encode()
