"""Gives freed memory back to the system.

A checkpoint's pieces are thousands of small blocks. The C library would keep their room once they
are freed, and a worker would stay twice the size of a large model.
"""

import asyncio
import ctypes
from contextlib import suppress

# Below this, the room is better kept for the next checkpoint.
LARGE_BYTES = 32_000_000


async def release_after(model_bytes: int) -> None:
    """Call once the pieces of a model of this size have been dropped."""
    if model_bytes >= LARGE_BYTES:
        await asyncio.to_thread(release, model_bytes)


def release(model_bytes: int) -> None:
    """The same, from a thread."""
    with suppress(AttributeError, OSError):  # only glibc has it
        if model_bytes >= LARGE_BYTES:
            ctypes.CDLL(None).malloc_trim(0)
