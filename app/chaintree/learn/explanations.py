"""What each feature adds to a prediction, for any model.

These are Shapley values against one baseline (Sundararajan and Najmi, 2020). Features are moved one
at a time from their usual values to the row's, and each is credited with what its move changed. So
the effects add up to the prediction less the baseline. The credit is averaged over a few fixed
orders and their reverses. That is exact for up to three features, and for any number that interact
only in pairs.

>>> def minutes(given):
...     km, rain = np.where(given, [9.0, 1.0], [5.0, 0.0]).T
...     return 10 + 3 * km + 2 * km * rain
>>> baseline, effects = shapley_values(minutes, np.array([True, True]))
>>> float(baseline), effects.round(9).tolist()
(25.0, [16.0, 14.0])
"""

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chaintree.learn.features.columns import Column
from chaintree.learn.numerics.records import Floats, Ints

Flags = NDArray[np.bool_]

# The orders start at this many places, evenly spaced around the list of features.
STARTS = 3
# Variants of rows are predicted in slices of about this many cells, which bounds the memory.
CELLS_AT_ONCE = 1 << 17


class Explanations(NamedTuple):
    """Each list has a number for each row."""

    baseline: list[float]
    effects: dict[str, list[float]]


def predictions_needed(features: int) -> int:
    """The most that explaining one row costs."""
    return int(min(2 * STARTS * features + 1, 2 ** min(features, 32)))


def shapley_values(predict: Callable[[Flags], Floats], is_unusual: Flags) -> tuple[Floats, Floats]:
    """The baseline, and the effects as [feature, ...].

    `predict` is called once, with flags [coalition, feature]: true where the feature is as given,
    and false where it has its usual value. It returns [coalition, ...], of any further shape.
    A feature that is not flagged in `is_unusual` has no effect, and costs nothing.
    """
    coalitions, orders, paths = _plan(tuple(is_unusual.tolist()))
    # Shares are taken first, so that the largest predictions do not overflow.
    said = predict(coalitions)
    shares = said / (2 * STARTS)
    effects = np.zeros((len(is_unusual), *said.shape[1:]))
    with np.errstate(over="ignore"):
        for order, path in zip(orders, paths, strict=True):
            effects[order] += np.diff(shares[path], axis=0)
    return said[0], np.nan_to_num(effects)


def explain_rows(
    predict: Callable[[Floats, Ints], Floats],
    values: Floats,
    usual: Floats,
    columns: Sequence[Column],
    kept: Collection[str] = (),
) -> Explanations:
    """Explain encoded rows. A row's answer does not depend on the others.

    `predict` gets encoded variants of the rows, and the number of the row that each was made from.
    `usual` is one encoded row, or one for each. The `kept` features stay as given, and get no
    effect, as a forecaster's time and series do.
    """
    names = sorted({column.feature for column in columns} - set(kept))
    places = {name: place for place, name in enumerate(names)}
    owners = np.array([places.get(column.feature, len(names)) for column in columns], np.int64)
    usual = np.where(owners == len(names), values, usual)
    differs = (values != usual) & ~(np.isnan(values) & np.isnan(usual))
    is_unusual = np.isin(np.arange(len(names)), owners[differs.any(axis=0)])

    def predict_coalitions(coalitions: Flags) -> Floats:
        as_given = np.pad(coalitions, ((0, 0), (0, 1)))[:, owners]
        said = np.empty(len(coalitions) * len(values))
        at_once = max(CELLS_AT_ONCE // (len(columns) + 32), 1)  # a round takes about 32 cells
        for start in range(0, len(said), at_once):
            numbers = np.arange(start, min(start + at_once, len(said)))
            which, rows = np.divmod(numbers, len(values))
            said[numbers] = predict(np.where(as_given[which], values[rows], usual[rows]), rows)
        return said.reshape(len(coalitions), len(values))

    baseline, effects = shapley_values(predict_coalitions, is_unusual)
    return Explanations(baseline.tolist(), dict(zip(names, effects.tolist(), strict=True)))


@lru_cache(maxsize=8)
def _plan(is_unusual: tuple[bool, ...]) -> tuple[Flags, list[Ints], list[list[int]]]:
    """The distinct coalitions, the empty one first; the orders; and the coalitions along each."""
    count, moves = len(is_unusual), np.array(is_unusual, bool)
    turned = [np.roll(np.arange(count), -(start * count // STARTS)) for start in range(STARTS)]
    orders = [order[moves[order]][::way] for order in turned for way in (1, -1)]
    numbers, paths = {bytes(count): 0}, []
    for order in orders:
        coalition, path = bytearray(count), [0]
        for feature in order.tolist():
            coalition[feature] = 1
            path.append(numbers.setdefault(bytes(coalition), len(numbers)))
        paths.append(path)
    return np.frombuffer(b"".join(numbers), bool).reshape(len(numbers), count), orders, paths
