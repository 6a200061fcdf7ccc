"""Predict each row of a file and then learn it, beside some simple rules."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from chaintree.cli.files.local_model import check_labels, entry_of, learn_rows
from chaintree.cli.reports.results import COMPARATORS, US, Errors, Results
from chaintree.errors import InvalidInput
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.tables.cells import quoted
from chaintree.tables.table import Table
from chaintree.tables.timeline.timeline import Example

# A model that has seen nothing says 0, and those first errors would drown all the later ones.
_WARM_UP_ROWS, _WARM_UP_SHARE = 100, 0.1

Scored = tuple[Example, float]  # a row, and what was predicted for it


def run_trial(model: Model, table: Table, batches: Iterable[list[Example]], delay: int) -> Results:
    rules = _Rules(delay, min(_WARM_UP_ROWS, int(_WARM_UP_SHARE * table.target.filled)))
    checked = _checked(model, table, batches)
    for row, prediction in _late(model, checked, delay) if delay else _at_once(model, checked):
        rules.score(row, prediction)
    if not model.n:
        raise InvalidInput(f"no row has a value for {quoted(table.target.name)}")
    return Results(
        table.target.name,
        model.spec,
        delay,
        model.metrics(),
        model.outcomes(),
        rules.skipped,
        dict(rules.errors),
        dict(rules.ours_beside),
    )


def _checked(
    model: Model, table: Table, batches: Iterable[list[Example]]
) -> Iterator[list[Example]]:
    for rows in batches:
        check_labels(model, rows, table)
        yield rows


def _at_once(model: Model, batches: Iterable[list[Example]]) -> Iterator[Scored]:
    for rows in batches:
        yield from zip(rows, learn_rows(model, rows), strict=True)


def _late(model: Model, batches: Iterable[list[Example]], delay: int) -> Iterator[Scored]:
    """Predict each row as it comes, and learn it `delay` rows later."""
    waiting: deque[tuple[Example, Entry]] = deque()

    def learned() -> Scored:
        row, entry = waiting.popleft()
        return row, model.learn([entry])[0]

    for rows in batches:
        for row in rows:
            served = model.predict([row.x], ahead=len(waiting) + 1).served(0)
            waiting.append((row, entry_of(row)._replace(served=served)))
            if len(waiting) > delay:
                yield learned()
    while waiting:
        yield learned()


@dataclass(slots=True)
class _Past:
    """What the rules know of one series."""

    rows: int = 0
    mean: float = 0.0
    previous: float = 0.0


class _Rules:
    """Predictors that anyone could run, held to the same delay as the model."""

    def __init__(self, delay: int, warm_up: int) -> None:
        self._delay, self._warm_up = delay, warm_up
        self._last_value = "the last value known" if delay else COMPARATORS["last_value"]
        self._late: deque[Example] = deque()
        self._pasts: dict[int, _Past] = defaultdict(_Past)
        self.skipped = 0
        self.errors: dict[str, Errors] = defaultdict(Errors)
        self.ours_beside: dict[str, Errors] = defaultdict(Errors)

    def score(self, row: Example, prediction: float) -> None:
        past = self._pasts[row.series]
        # Each series starts blind, as the first does.
        is_new_series = row.series > 0 and not past.rows and not self._delay
        if self.skipped < self._warm_up or is_new_series:
            self.skipped += 1
        else:
            self.errors[US].add(prediction, row.y)
            self.errors[self._last_value].add(past.previous, row.y)
            self.errors["the mean so far"].add(past.mean, row.y)
            if row.reference is not None:
                self.errors[COMPARATORS["reference"]].add(row.reference, row.y)
                self.ours_beside[COMPARATORS["reference"]].add(prediction, row.y)
        self._late.append(row)
        if len(self._late) > self._delay:
            known = self._late.popleft()
            past = self._pasts[known.series]
            past.previous, past.rows = known.y, past.rows + 1
            past.mean += known.y / past.rows - past.mean / past.rows
