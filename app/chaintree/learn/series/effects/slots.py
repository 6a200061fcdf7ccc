"""Arrays with a row for each of the panel's series, kept beside the panel's own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaintree.learn.numerics.records import is_finite, require

GROWTH = 1.125


def grown(array: NDArray[Any], slots: int, fresh: float = 0) -> Any:
    if slots <= len(array):
        return array
    longer = np.zeros((max(slots, int(GROWTH * len(array))), *array.shape[1:]), array.dtype)
    if fresh:
        longer.fill(fresh)
    longer[: len(array)] = array
    return longer


def width_of(arrays: Sequence[NDArray[Any]]) -> int:
    """The bytes for one series."""
    return sum(array.itemsize * int(np.prod(array.shape[1:])) for array in arrays)


def unpack(arrays: Sequence[NDArray[Any]], states: Sequence[bytes]) -> None:
    """Into arrays that have the room. Only those of plain numbers may have gaps."""
    width, start = width_of(arrays), 0
    require(all(len(state) == width for state in states), "a series' effects have the wrong size")
    rows = np.frombuffer(b"".join(states), np.uint8).reshape(len(states), width)
    for array in arrays:
        end = start + width_of([array])
        flat = array.reshape(-1).view(np.uint8).reshape(len(array), end - start)
        flat[: len(states)], start = rows[:, start:end], end
        is_sound = is_finite(array) if array.dtype.names else not np.isinf(array).any()
        require(is_sound, "a series' effects hold a number that is not finite")
