"""The latest predictions beside what happened, in a ring."""

import math
from typing import Annotated

import numpy as np

from chaintree.learn.losses import HUBER, LOGISTIC, SQUARED, Loss, clip, loss_at
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Record, Table
from chaintree.learn.reports import Outcome, Recent
from chaintree.learn.rounds import Round
from chaintree.learn.scores.arithmetic import LARGEST, finite
from chaintree.learn.scores.naive import NAIVE_RULES, NO_LOSS, compare_with_naive

RECENT_ROWS = 200


class Result(Record):
    time: F8
    prediction: F8
    y: F8
    loss: F8
    has_interval: I8
    low: F8
    high: F8
    naive: Annotated[Floats, "<f8", len(NAIVE_RULES)]  # what each of those rules lost on this row


@kernel
def remember(result: Result, row: Round, paid: float) -> None:
    has_interval = not math.isnan(row.forecast.low)
    result.time = row.time
    result.prediction = finite(row.forecast.prediction)
    result.y = row.y
    result.loss = paid
    result.has_interval = has_interval
    result.low = finite(row.forecast.low) if has_interval else 0.0
    result.high = finite(row.forecast.high) if has_interval else 0.0


@kernel
def remember_naive(result: Result, loss: Loss, predictions: tuple[float, float, float]) -> None:
    """`predictions` are in the order of `NAIVE_RULES`; NaN where one does not apply."""
    for rule in range(len(predictions)):
        said = predictions[rule]
        if math.isnan(said):
            result.naive[rule] = NO_LOSS
        else:
            said = clip(said, 0.0, 1.0) if loss.kind == LOGISTIC else said
            result.naive[rule] = finite(loss_at(loss, said, result.y))


@kernel
def label_known_when_served(ring: Table[Result], n: int, row: Round) -> float:
    """The last label that the model had learned when it predicted this row; NaN if forgotten."""
    known = row.forecast.made_at if row.late else n
    return ring[(int(known) - 1) % len(ring)].y if max(n - len(ring), 0) < known <= n else math.nan


def recent_errors(ring: Table[Result], n: int, loss: Loss) -> Recent:
    results = ring[:n]
    size = float(np.abs(results["y"]).max(initial=0))
    power = 2 if loss.kind in (SQUARED, HUBER) else 1
    naive = compare_with_naive(results["loss"], results["naive"], size, power)
    if not len(results):
        return Recent(rows=0, loss=None, rmse=None, mae=None, coverage=None, **naive)
    with np.errstate(over="ignore"):
        errors = np.minimum(np.abs(results["prediction"] - results["y"]), LARGEST)
    judged = results["has_interval"] != 0
    covered = (results["low"] <= results["y"]) & (results["y"] <= results["high"])
    return Recent(
        rows=len(results),
        loss=_power_mean(results["loss"], 1),
        rmse=_power_mean(errors, 2),
        mae=_power_mean(errors, 1),
        coverage=float(covered[judged].mean()) if judged.any() else None,
        **naive,
    )


def outcomes_in(ring: Table[Result], n: int) -> list[Outcome]:
    """Oldest first."""
    numbers = np.arange(max(n - len(ring), 0), n)
    results = ring[numbers % len(ring)].tolist()
    return [
        {"n": row + 1, "time": time, "prediction": p, "y": y, "interval": (lo, hi) if has else None}
        for row, (time, p, y, _, has, lo, hi, _) in zip(numbers.tolist(), results, strict=True)
    ]


def _power_mean(sizes: Floats, power: int) -> float:
    largest = float(np.abs(sizes).max())
    if largest == 0:
        return 0.0
    with np.errstate(under="ignore"):
        return largest * float(np.mean((sizes / largest) ** power) ** (1 / power))
