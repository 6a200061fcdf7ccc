"""Versions of what the experts have learned, as it stood at earlier times.

A forecast is judged by what could have been said at its origin. With today's weights, which have
since learned the rows in between and other series' rows of the same step, errors would look too
small, the mixture would trust the wrong experts, and the intervals would not cover.

So the weights are copied at each new step, and kept at a few earlier ones.
"""

from typing import Any

from numpy.typing import NDArray

from chaintree.learn.numerics.compiling import kernel

# The copies at earlier steps are numbered from 0. These two follow them.
COPIES = 7
STEP_START, LIVE = COPIES, COPIES + 1
VERSIONS = COPIES + 2
# For a row behind all the copies, as when history is loaded series by series.
NO_VERSION = -1


@kernel
def or_live(version: int) -> int:
    return LIVE if version == NO_VERSION else version


@kernel
def copy_live(records: NDArray[Any], version: int) -> None:
    """Of an array of [version, place]."""
    for place in range(records.shape[1] if version != LIVE else 0):
        records[version, place] = records[LIVE, place]
