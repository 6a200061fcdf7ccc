"""Arrays that have a place for each term or expert, stored with those names.

So a model that was saved before a term or an expert was added still loads, and the newcomer starts
afresh.

>>> places(save_names(["a", "b"], "it"), "it", ["new", "b", "a"])
(2, [1, 2], [1, 0])
"""

from collections.abc import Sequence

import numpy as np

from chaintree.learn.numerics.records import require, stored
from chaintree.learn.snapshot import Arrays


def save_names(names: Sequence[str], key: str) -> Arrays:
    return {f"{key}.names": np.frombuffer(" ".join(names).encode(), np.uint8).copy()}


def saved_names(arrays: Arrays, key: str) -> list[str]:
    text = stored(arrays, f"{key}.names", np.zeros(0, np.uint8), None).tobytes()
    names = text.decode(errors="replace").split()
    require(len(set(names)) == len(names), f"{key} has a name twice")
    return names


def places(arrays: Arrays, key: str, names: Sequence[str]) -> tuple[int, list[int], list[int]]:
    """How many names were saved, and where those that remain are now and were then."""
    saved = {name: place for place, name in enumerate(saved_names(arrays, key))}
    kept = [place for place, name in enumerate(names) if name in saved]
    return len(saved), kept, [saved[names[place]] for place in kept]
