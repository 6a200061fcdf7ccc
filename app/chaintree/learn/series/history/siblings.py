"""Which series a new one starts from: those that share a part of its key.

An item that comes to a store is expected to stand to another item there as it does in another
store. So a sibling comes with two more series where there are such: its size is multiplied by the
first one's and divided by the second's. A series is given as its slot and 1, and 0 is none.
"""

from collections.abc import Sequence
from itertools import zip_longest

from chaintree.learn.forecast_query import Names
from chaintree.learn.series.history.keys import Keys
from chaintree.learn.series.time.position import SIBLINGS

# For each sibling, so many others are tried for the two that go with it.
TRIES = 3


def siblings_of(keys: Keys, names: Names, leaving: int | None = None) -> list[int]:
    """As `Series.siblings` has them. The series in the slot `leaving` is about to be forgotten."""
    groups = keys.sharing(names) if len(names) > 1 else []
    samples = [_spread(group, leaving) for group in groups]
    near = dict.fromkeys(
        slot for each in zip_longest(*samples) for slot in each if slot is not None
    )
    differences = {slot: _differing(names, keys.names[slot]) for slot in near}
    nearest = sorted(near, key=lambda slot: len(differences[slot]))
    found: list[tuple[int, int, int]] = []
    for turn, slot in enumerate(nearest):
        parts = differences[slot]
        mates = samples[min(parts, key=lambda part: len(groups[part]))]
        for mate in (mates[turn:] + mates[:turn])[:TRIES]:
            corner = list(keys.names[mate])
            if all(corner[part] == names[part] for part in parts):
                for part in parts:
                    corner[part] = keys.names[slot][part]
                if (third := keys.slots.get(tuple(corner), leaving)) != leaving:
                    found.append((slot + 1, mate + 1, (third or 0) + 1))
                    break
        if len(found) == SIBLINGS:
            break
    if not found:
        least = [slot for slot in nearest if len(differences[slot]) == len(differences[nearest[0]])]
        alone = least or _spread(range(len(keys.names)), leaving)
        found = [(slot + 1, 0, 0) for slot in alone[:SIBLINGS]]
    listed = [place for each in found for place in each]
    return listed + [0] * (3 * SIBLINGS - len(listed))


def _spread(slots: Sequence[int], leaving: int | None) -> list[int]:
    """A few, evenly spaced."""
    count = min(len(slots), SIBLINGS)
    picked = (slots[number * len(slots) // count] for number in range(count))
    return [slot for slot in picked if slot != leaving]


def _differing(names: Names, others: Names) -> list[int]:
    return [part for part, name in enumerate(names) if name != others[part]]
