"""Progressive validation: predict each row, and only then learn it (Blum et al., 1999)."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from chaintree.evaluation.batches import Batches, learn_batch
from chaintree.evaluation.rules import Past
from chaintree.evaluation.tally import Errors, Tally
from chaintree.learn.forecast_query import names_in
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry

# A model that has seen nothing says 0, and those first errors would drown all the later ones.
_WARM_UP_ROWS, _WARM_UP_SHARE = 100, 0.1
_BLOCK = 4096

Predicted = tuple[Entry, float]


@dataclass(frozen=True)
class Comparison:
    """A model's errors beside those of predictors that anyone could run, with the same delay."""

    delay: int
    left_out: int  # the first rows, and each series' first
    ours: Errors
    last_value: Errors
    mean: Errors
    reference: Errors
    ours_beside_reference: Errors  # on just the rows that have one


def progressive(model: Model, batches: Batches, delay: int) -> Iterator[Predicted]:
    """Each row with its prediction. Its label is learned `delay` rows later."""
    if not delay:
        for rows in batches:
            yield from zip(rows, learn_batch(model, rows), strict=True)
        return
    waiting: deque[Entry] = deque()
    for row in (row for rows in batches for row in rows):
        model.resolve_facts([row.x])
        served = model.predict([row.x], ahead=len(waiting) + 1).served(0)
        waiting.append(row._replace(served=served))
        if len(waiting) > delay:
            yield waiting[0], model.learn([waiting.popleft()])[0]
    for row in waiting:
        yield row, model.learn([row])[0]


def validate(model: Model, batches: Batches, rows: int, delay: int) -> Comparison:
    """`rows` is about how many labels there are in all."""
    warm_up = min(_WARM_UP_ROWS, int(_WARM_UP_SHARE * rows))
    answers = _with_rules(progressive(model, batches, delay), model.spec.series, delay)
    every, referred = Tally(1, 3), Tally(1, 2)
    labels = len(list(islice(answers, warm_up)))
    while block := list(islice(answers, _BLOCK)):
        labels += len(block)
        columns = np.array(block, float).T
        y, ours, last, mean, reference = columns[:, ~np.isnan(columns[2])]
        groups, has = np.zeros(len(y), np.int64), ~np.isnan(reference)
        every.add(groups, y, np.array([ours, last, mean]))
        referred.add(groups[has], y[has], np.array([ours[has], reference[has]]))
    ours_all = every.errors(0)
    return Comparison(
        delay,
        labels - ours_all.n,
        ours_all,
        every.errors(1),
        every.errors(2),
        referred.errors(1),
        referred.errors(0),
    )


def _with_rules(
    predicted: Iterable[Predicted], features: Sequence[str], delay: int
) -> Iterator[tuple[float | None, ...]]:
    """For each label: itself, the prediction, the last value, the mean and the reference."""
    numbers: dict[tuple[str, ...], int] = {}
    past, late = Past(), deque[tuple[int, float]]()
    for row, prediction in predicted:
        series = numbers.setdefault(names_in(row.x, features), len(numbers))
        if not math.isnan(row.y):
            # With nothing to go by, the rules say 0, as a new model does. A later series' first
            # row is not scored.
            blind = None if series and not delay else 0.0
            last, mean = past.last.get(series, blind), past.mean.get(series, blind)
            yield row.y, prediction, last, mean, row.reference
        late.append((series, row.y))
        if len(late) > delay and not math.isnan((known := late.popleft())[1]):
            past.add(*known)
