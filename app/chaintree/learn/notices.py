"""Why an answer deserves doubt: the kinds of notice, and what their messages share.

>>> nearest("Distanse", ["items", "distance"])
'distance'
>>> listed(["a", "b", "c", "d", "e"])
"'a', 'b', 'c' and 2 more"
"""

from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from heapq import nlargest
from typing import Literal, TypeVar

from typing_extensions import TypedDict

from chaintree.learn.observation import NAME_SHOWN, shown

N = TypeVar("N", bound=Mapping[str, object])
Kind = Literal[
    "untrained",
    "unknown_feature",
    "missing_feature",
    "out_of_range",
    "new_series",
    "ended_series",
    "unmatched_rows",
    "crowded_steps",
    "outage",
    "leak",
]

# With fewer rows than these, a model or a series is `untrained`.
LEAST_ROWS, LEAST_SERIES_ROWS = 20, 8
NAMES_LISTED = 3
# Only so many names, those that share most pairs of letters, are compared closely.
SHORTLIST = 8


class AnswerNotice(TypedDict):
    """A doubt about one answer. An answer has at most one of each kind."""

    kind: Kind
    message: str


def first_of_each_kind(notices: Iterable[N]) -> list[N]:
    found: dict[object, N] = {}
    for notice in notices:
        found.setdefault(notice["kind"], notice)
    return list(found.values())


def listed(names: Sequence[str]) -> str:
    """Callers' names, quoted, and few and short enough for a message."""
    parts = [f"'{shown(name)}'" for name in names[:NAMES_LISTED]]
    if len(names) > NAMES_LISTED:
        parts.append(f"{len(names) - NAMES_LISTED:,} more")
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def nearest(name: str, names: Iterable[str]) -> str | None:
    """The most like `name`, whatever its case and outer spaces. Their order does not matter."""
    wanted = _folded(name)
    pairs = {wanted[at : at + 2] for at in range(max(len(wanted) - 1, 1))}

    def overlap(other: str) -> tuple[int, int, str]:
        folded = _folded(other)
        return sum(map(folded.__contains__, pairs)), -abs(len(folded) - len(wanted)), other

    shortlist = nlargest(SHORTLIST, names, key=overlap)
    return max(shortlist, key=lambda other: likeness(name, other), default=None)


def likeness(name: str, other: str) -> float:
    """From 0 to 1 (Ratcliff and Obershelp, 1988)."""
    return SequenceMatcher(None, _folded(name), _folded(other)).ratio()


def _folded(name: str) -> str:
    return name.strip()[:NAME_SHOWN].casefold()
