"""A model's whole state as plain data, and the versions that say how to read it."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaintree.learn.numerics.records import require

# The layout of what is stored: Redis keys, exported files and the arrays within them.
FORMAT_VERSION = 3
# What the learners compute. A journal is replayed only by the revision that its model records.
LEARNER_REVISION = 3

# A forecaster's series in the order of its header's keys: their states' bytes end to end, and the
# length of each. Format 2 has no lengths, and a row of bytes for each series.
SERIES_ARRAY, SERIES_SIZES = "series", "series.sizes"

Arrays = dict[str, NDArray[Any]]
SeriesState = bytes | memoryview


class Snapshot(NamedTuple):
    """A copy that shares nothing with its model, so another thread may write it out."""

    header: dict[str, Any]  # JSON
    arrays: Arrays


class Layout(NamedTuple):
    """How a snapshot's trees are cut into parts that are named by their paths."""

    paths: list[str]
    homes: Arrays  # for each row of the array of that name, its part: an index into `paths`


def joined_series(states: Iterable[SeriesState]) -> Arrays:
    """The two arrays that hold these states.

    >>> [bytes(state) for state in split_series(joined_series([b"ab", b"", b"c"]))]
    [b'ab', b'', b'c']
    """
    joined, sizes = bytearray(), []
    for state in states:
        joined += state
        sizes.append(len(state))
    return {SERIES_ARRAY: np.frombuffer(joined, np.uint8), SERIES_SIZES: np.array(sizes, np.int64)}


def split_series(arrays: Arrays) -> Iterator[SeriesState]:
    """Each series' state, as a view."""
    joined, sizes = arrays.get(SERIES_ARRAY, np.zeros(0)), series_sizes(arrays)
    fits = joined.dtype == np.uint8 and joined.shape == (sum(sizes),)
    require(fits, "its series are not of their stated sizes")
    whole, start = joined.data, 0
    for size in sizes:
        yield whole[start : start + size]
        start += size


def series_sizes(arrays: Arrays) -> list[int]:
    sizes = arrays.get(SERIES_SIZES, np.zeros(0))
    is_sound = sizes.dtype == np.int64 and sizes.ndim == 1 and (sizes >= 0).all()
    require(is_sound, "its series have no sizes")
    return list(sizes.tolist())
