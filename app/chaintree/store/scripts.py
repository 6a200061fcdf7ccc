"""Lua scripts, read from the `lua` folder, and called with named arguments.

A script declares its arguments in comment lines, which become its local variables:

    -- arguments: generation, n: number, replace: flag, records: list

Each is text unless it has a type. None is sent as empty text, which as a number is nil. A list
comes last. Only the values are sent, so a name costs Redis nothing.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.resources import files
from typing import Any, Protocol, Self, TypeVar

from chaintree.learn.snapshot import FORMAT_VERSION, LEARNER_REVISION

K = TypeVar("K", bound=str | bytes)

# What a script is given at once, where it can be split: about a millisecond of work.
COMMAND_BYTES, COMMAND_FIELDS = 256_000, 256

_INCLUDE = re.compile(r"^-- include (\w+)$", re.MULTILINE)
_ARGUMENTS = re.compile(r"^-- arguments: (.+)$", re.MULTILINE)
_READERS = {
    "": "ARGV[%d]",
    "number": "tonumber(ARGV[%d])",
    "flag": "ARGV[%d] == '1'",
    "list": "{{}} for at = %d, #ARGV do {name}[#{name} + 1] = ARGV[at] end",
}


class Runner(Protocol):
    async def run(
        self, script: "Script", keys: Sequence[str], args: Sequence[Any], durable: bool = False
    ) -> Any: ...


class Script:
    def __init__(self, source: str) -> None:
        self._types: dict[str, str] = {}
        self.source = _ARGUMENTS.sub(self._declare, source)
        self.sha = hashlib.sha1(self.source.encode(), usedforsecurity=False).hexdigest()
        self.is_read_only = "no-writes" in source.partition("\n")[0]

    @classmethod
    def named(cls, name: str, **constants: int) -> Self:
        """`lua/NAME.lua`, with each line `-- include OTHER` and each `$CONSTANT` filled in."""
        constants |= {"FORMAT_VERSION": FORMAT_VERSION, "LEARNER_REVISION": LEARNER_REVISION}
        return cls(re.sub(r"\$([A-Z_]+)", lambda found: str(constants[found[1]]), _read(name)))

    async def run(
        self, connection: Runner, keys: Sequence[str], /, durable: bool = False, **arguments: object
    ) -> Any:
        return await connection.run(self, keys, self._in_order(arguments), durable)

    def _in_order(self, arguments: Mapping[str, Any]) -> list[Any]:
        if arguments.keys() != self._types.keys():
            raise TypeError(f"the script takes {list(self._types)}, not {list(arguments)}")
        values: list[Any] = []
        for name, kind in self._types.items():
            value = arguments[name]
            if kind == "list":
                values += value
            elif kind == "flag":
                values.append(b"1" if value else b"0")
            else:
                values.append(b"" if value is None else value)
        return values

    def _declare(self, line: re.Match[str]) -> str:
        statements = []
        for declared in line[1].split(", "):
            name, _, kind = declared.partition(": ")
            self._types[name] = kind
            reader = _READERS[kind].format(name=name) % len(self._types)
            statements.append(f"local {name} = {reader}")
        return " ".join(statements)


def in_groups(fields: Iterable[tuple[K, bytes]]) -> Iterator[list[tuple[K, bytes]]]:
    """As many fields at a time as one command should carry."""
    group: list[tuple[K, bytes]] = []
    size = 0
    for field in fields:
        group.append(field)
        size += len(field[0]) + len(field[1])
        if size >= COMMAND_BYTES or len(group) >= COMMAND_FIELDS:
            yield group
            group, size = [], 0
    if group:
        yield group


def _read(name: str) -> str:
    source = (files("chaintree.store") / "lua" / f"{name}.lua").read_text(encoding="utf-8")
    return _INCLUDE.sub(lambda line: _read(line[1]), source)
