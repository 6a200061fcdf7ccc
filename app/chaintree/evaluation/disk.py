"""Lists that only grow, kept in temporary files, so that a long file's rows take no memory."""

import tempfile
from array import array
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, Literal

import numpy as np
import orjson
from numpy.typing import NDArray


class Numbers:
    """Whole numbers ("q") or floats ("d"). Write them all, and then read."""

    def __init__(self, kind: Literal["q", "d"], cleanup: ExitStack) -> None:
        self._kind = kind
        self._file = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115

    def extend(self, numbers: Iterable[Any]) -> None:
        self._file.write(array(self._kind, numbers))

    def mapped(self) -> NDArray[Any]:
        """Only the pages that are read take memory, and only while the array lasts."""
        self._file.flush()
        if not self._file.seek(0, 2):
            return np.empty(0, self._kind)
        return np.asarray(np.memmap(self._file, self._kind, "r"))


class Documents:
    """Values that JSON can hold. Write them all, and then read."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._file = cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._starts, self._size = Numbers("q", cleanup), 0

    def append(self, value: object) -> None:
        self._starts.extend([self._size])
        self._size += self._file.write(orjson.dumps(value, option=orjson.OPT_APPEND_NEWLINE))

    def at(self, places: Any) -> list[Any]:
        found = []
        for start in self._starts.mapped()[places].tolist():
            self._file.seek(start)
            found.append(orjson.loads(self._file.readline()))
        return found
