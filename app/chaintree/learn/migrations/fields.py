"""Records carried from one layout to another by their fields' names."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]


def layout_of(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    """A released type of record, spelled out so that it stays right when the live one changes."""
    return np.dtype(list(fields), align=True)


def copy_by_name(new: Records, old: Records) -> Records:
    """Give `new` each field that `old` has. Of two arrays, the part that both have is copied.

    >>> old = np.array([(1, [2, 3])], layout_of(("a", "i8"), ("b", "i8", 2)))
    >>> copy_by_name(np.zeros(1, layout_of(("b", "i8", 3), ("c", "i8"))), old)["b"].tolist()
    [[2, 3, 0]]
    """
    common = tuple(map(slice, map(min, new.shape, old.shape)))
    if not new.dtype.names:
        new[common] = old[common]
    for name in new.dtype.names or ():
        if name in (old.dtype.names or ()):
            copy_by_name(new[common][name], old[common][name])
    return new
