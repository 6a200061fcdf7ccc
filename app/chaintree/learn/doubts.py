"""The notices for rows that are to be predicted, from how they differ from those learned."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from chaintree.learn.features.columns import Features
from chaintree.learn.notices import LEAST_ROWS, AnswerNotice, likeness, listed, nearest
from chaintree.learn.numerics.records import Floats
from chaintree.learn.observation import Row
from chaintree.learn.ranges import FAR_WIDTHS, USUAL_SHARE, Flags, Ranges

# What is blatant even in a row that is about to be learned: a name this like a known one, or a
# number this many widths beyond its range.
MISSPELT_LIKENESS, BLATANT_WIDTHS = 0.8, 8.0

_DIGITS = re.compile(r"\d+")


def untrained(n: int) -> AnswerNotice:
    message = (
        f"The model has learned {n} row{'s' * (n != 1)}, too few to be believed. "
        f"It needs at least {LEAST_ROWS}."
    )
    return AnswerNotice(kind="untrained", message=message)


def is_misspelt(name: str, known: str) -> bool:
    """Names that differ in their digits, as shop 12 and shop 13 do, are different things."""
    has_its_digits = _DIGITS.findall(name) == _DIGITS.findall(known)
    return has_its_digits and likeness(name, known) >= MISSPELT_LIKENESS


class FeatureDoubts:
    """`values` are the `rows`, encoded. No message repeats a value."""

    def __init__(self, features: Features, ranges: Ranges) -> None:
        self._features = features
        self._ranges = ranges

    def doubtful(self, rows: Sequence[Row], values: Floats) -> list[int]:
        """The rows that may have a notice. It is quick where there are none."""
        found, new_names = self._ranges.doubtful(values), self._features.new_names
        if not all(map(self._features.names.issuperset, rows)) and new_names(rows):
            found += [row for row, x in enumerate(rows) if new_names((x,))]
        return found

    def notices(self, rows: Sequence[Row], values: Floats, blatant: bool) -> Iterator[AnswerNotice]:
        missing = self._ranges.missing(values, 1.0 if blatant else USUAL_SHARE)
        far_out = self._ranges.far_out(values, BLATANT_WIDTHS if blatant else FAR_WIDTHS)
        yield from self._unknown(rows, blatant)
        yield from self._missing(rows, self._named(missing), blatant)
        yield from self._far_out(far_out)

    def _unknown(self, rows: Sequence[Row], blatant: bool) -> Iterator[AnswerNotice]:
        names = sorted(self._features.new_names(rows))
        near = nearest(names[0], self._features.names) if names else None
        if near is None:
            return
        if blatant and (not is_misspelt(names[0], near) or all(near in x for x in rows)):
            return
        which = "it" if len(names) == 1 else listed(names[:1])
        message = (
            f"The model has never learned {listed(names)}, and passed over "
            f"{'it' if len(names) == 1 else 'them'}. Its nearest feature to {which} is "
            f"{listed([near])}."
        )
        yield AnswerNotice(kind="unknown_feature", message=message)

    def _missing(
        self, rows: Sequence[Row], names: list[str], blatant: bool
    ) -> Iterator[AnswerNotice]:
        if blatant:  # a null is a gap that the caller knows of
            names = [name for name in names if not all(name in x for x in rows)]
        if names:
            message = (
                f"Nearly every row has had {listed(names)}, which here "
                f"{'is' if len(names) == 1 else 'are'} absent or unreadable."
            )
            yield AnswerNotice(kind="missing_feature", message=message)

    def _far_out(self, flags: Flags) -> Iterator[AnswerNotice]:
        if names := self._named(flags):
            column = int(np.flatnonzero(flags.any(axis=0))[0])
            low, high = self._ranges.ends(column)
            message = (
                f"A value of {listed(names)} lies far outside all that the model has learned: "
                f"{listed(names[:1])} has been from {low:.6g} to {high:.6g}."
            )
            yield AnswerNotice(kind="out_of_range", message=message)

    def _named(self, flags: Flags) -> list[str]:
        columns = np.flatnonzero(flags.any(axis=0)).tolist()
        return list(dict.fromkeys(self._features.columns[column].feature for column in columns))
