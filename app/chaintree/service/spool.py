"""A forecaster's series on their way to Redis or from it, kept out of the worker's memory."""

import os
import tempfile
import weakref
from collections.abc import Iterator, MutableMapping
from contextlib import suppress
from typing import IO

from chaintree.learn.snapshot import SeriesState

IN_MEMORY_BYTES = 1_000_000


class Spool(MutableMapping[str, bytes]):
    """Bytes by key. All but the first lie in a temporary file that has no name.

    What the disk does not take stays in memory, so a full or read-only disk stops nothing.
    """

    def __init__(self) -> None:
        self._values: dict[str, bytes | range] = {}  # the bytes, or where they lie in the file
        self.nbytes = self._end = 0
        self._file: IO[bytes] | None = None

    def __setitem__(self, key: str, value: SeriesState) -> None:
        self.nbytes += len(value)
        place = self._written(value) if self.nbytes > IN_MEMORY_BYTES else None
        self._values[key] = bytes(value) if place is None else place

    def __getitem__(self, key: str) -> bytes:
        value = self._values[key]
        if isinstance(value, bytes):
            return value
        return os.pread(self._descriptor(), len(value), value.start)

    def __delitem__(self, key: str) -> None:
        del self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def _written(self, value: SeriesState) -> range | None:
        with suppress(OSError):
            if os.pwrite(self._descriptor(), value, self._end) == len(value):
                self._end += len(value)
                return range(self._end - len(value), self._end)
        return None

    def _descriptor(self) -> int:
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            # Not in a `with`: a thread may still be reading when its caller has been cancelled.
            weakref.finalize(self, self._file.close)
        return self._file.fileno()
