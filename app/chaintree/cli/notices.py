"""The notices of a command's many answers, on standard error."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from chaintree.cli.terminal import warn


class Notices:
    """A long file is asked about in parts. Each kind is told once, in the first part's words."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}
        self._others = Counter[str]()

    def add(self, notices: Iterable[Mapping[str, Any]]) -> None:
        for notice in notices:
            kind, message = notice["kind"], notice["message"]
            self._others[kind] += kind in self._first
            self._first.setdefault(kind, message)

    def tell(self) -> None:
        for kind, message in self._first.items():
            more = self._others[kind]
            again = f" (That is of one part of the output, and {more:,} more had such a notice.)"
            warn(f"{kind}: {message}{again * bool(more)}")
