"""The answers to the batches of one call, as one answer."""

from collections.abc import Sequence
from itertools import accumulate, chain

from chaintree import messages
from chaintree.learn.notices import first_of_each_kind


def joined_updates(answers: Sequence[messages.Updates]) -> messages.Updates:
    starts = accumulate((len(answer.predictions) for answer in answers), initial=0)
    placed = zip(answers, starts, strict=False)
    joined = {
        "predictions": [each for answer in answers for each in answer.predictions],
        "duplicates": sum(answer.duplicates for answer in answers),
        "unknown": [start + row for answer, start in placed for row in answer.unknown],
    }
    return answers[-1].model_copy(update=joined)


def joined_predictions(answers: Sequence[messages.Predictions]) -> messages.Predictions:
    joined = {
        part: list(chain.from_iterable(getattr(answer, part) for answer in answers))
        for part in ("predictions", "intervals", "quantiles", "baseline", "effects")
        if getattr(answers[0], part) is not None
    }
    notices = first_of_each_kind(notice for answer in answers for notice in answer.notices)
    return answers[-1].model_copy(update=joined | {"notices": notices})
