"""The notices for rows whose series has few rows, or none."""

from collections.abc import Iterator, Sequence

from chaintree.learn.doubts import is_misspelt
from chaintree.learn.forecast_query import Names, names_in
from chaintree.learn.notices import LEAST_SERIES_ROWS, AnswerNotice, listed, nearest
from chaintree.learn.observation import Row
from chaintree.learn.series.history.keys import Keys
from chaintree.learn.series.panel import Panel

# Only so many neighbours in the order of keys are compared: a notice must not hold up a worker.
MOST_COMPARED = 400
_RESPELLINGS = (str, str.lower, str.upper, str.title, str.capitalize)


def doubtful_rows(panel: Panel, rows: Sequence[Row]) -> list[int]:
    """Those whose series has few rows, or none."""
    counts = _rows_learned(panel, rows)
    if min(counts, default=LEAST_SERIES_ROWS) >= LEAST_SERIES_ROWS:
        return []
    return [row for row, count in enumerate(counts) if count < LEAST_SERIES_ROWS]


def series_notices(panel: Panel, rows: Sequence[Row], blatant: bool) -> Iterator[AnswerNotice]:
    """With `blatant`, only for a series that is another one misspelt."""
    keys, counts = panel.keys, _rows_learned(panel, rows)
    if not keys.features:
        return
    found = {names_in(x, keys.features): count for x, count in zip(rows, counts, strict=True)}
    if new := [names for names in found if names not in keys.slots]:
        near = _respelled(keys, new[0]) if blatant else nearest_series(keys, new[0])
        if not blatant or (near and is_misspelt(_text(new[0]), _text(near))):
            yield new_series(new, near)
    few = [n for n, count in found.items() if n in keys.slots and count < LEAST_SERIES_ROWS]
    if few and not blatant:
        message = (
            f"The series {listed(list(map(_text, few)))} {'has' if len(few) == 1 else 'have'} "
            f"under {LEAST_SERIES_ROWS} rows, too few to be believed."
        )
        yield AnswerNotice(kind="untrained", message=message)


def new_series(new: Sequence[Names], near: Names | None) -> AnswerNotice:
    """`near` is the nearest to the first."""
    texts = list(map(_text, new))
    message = f"The series {listed(texts)} {'has' if len(new) == 1 else 'have'} no rows."
    if near is not None:
        message += f" The nearest to {listed(texts[:1])} that has is {listed([_text(near)])}."
    return AnswerNotice(kind="new_series", message=message)


def nearest_series(keys: Keys, names: Names) -> Names | None:
    if (respelled := _respelled(keys, names)) is not None:
        return respelled
    by_text = {_text(each): each for each in keys.around(names, MOST_COMPARED)}
    near = nearest(_text(names), by_text)
    return None if near is None else by_text[near]


def _respelled(keys: Keys, names: Names) -> Names | None:
    """The series that differs only in outer spaces, or in the case of one name."""
    bare = tuple(name.strip() for name in names)
    for at, name in enumerate(bare):
        for respell in _RESPELLINGS:
            if (other := (*bare[:at], respell(name), *bare[at + 1 :])) in keys.slots:
                return other
    return None


def _rows_learned(panel: Panel, rows: Sequence[Row]) -> list[int]:
    features, slot_of = panel.keys.features, panel.keys.slots.get
    counts = panel.histories.series["clock"]["rows"]
    slots = [slot_of(names_in(x, features)) for x in rows]
    return [0 if slot is None else counts.item(slot) for slot in slots]


def _text(names: Names) -> str:
    return " / ".join(names)
