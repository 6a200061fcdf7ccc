"""An answer's notices as Python's warnings, for the library and the clients."""

import sys
import warnings
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from types import FrameType
from typing import Any

from chaintree.errors import ChaintreeWarning

_IS_QUIET = ContextVar("is_quiet", default=False)
is_quiet = _IS_QUIET.get


class Warner:
    """Warns once for each kind of notice, for one model.

    In a loop of predicting and learning, each new feature and series is asked about just before
    it is learned. So it follows the calls, to tell such a loop from a program that only asks.
    """

    def __init__(self) -> None:
        self._given: set[str] = set()
        self._asked = 0  # predictions since the model last learned
        self._turn = 0  # the most that there have been between two lessons

    def note_learning(self) -> None:
        if self._asked:
            self._turn, self._asked = max(self._turn, self._asked), 0

    def note_prediction(self, n: int) -> bool:
        """Whether it may be part of a loop. `n` is the rows learned: a loop starts from none."""
        self._asked += 1
        return n <= 1 or self._asked <= 2 * self._turn

    def warn(self, notices: Iterable[Mapping[str, Any]]) -> None:
        for notice in () if is_quiet() else notices:
            if notice["kind"] not in self._given:
                self._given.add(notice["kind"])
                text = f"{notice['kind']}: {notice['message']}"
                warnings.warn(text, ChaintreeWarning, stacklevel=_callers_level())


class Quiet:
    """`with Quiet():` gives no warnings in this thread or task, and uses up none."""

    __slots__ = ("_token",)

    def __enter__(self) -> None:
        self._token = _IS_QUIET.set(True)

    def __exit__(self, *_: object) -> None:
        _IS_QUIET.reset(self._token)


def _callers_level() -> int:
    """The first frame outside this package, so that a warning points at the user's own line."""
    level = 1
    frame: FrameType | None = sys._getframe(1)
    while frame and str(frame.f_globals.get("__name__")).startswith(("chaintree.", "contextlib")):
        level, frame = level + 1, frame.f_back
    return level
