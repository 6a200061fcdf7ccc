"""What a trial finds."""

import math
import sys
from dataclasses import dataclass

from chaintree.learn.reports import Metrics, Outcome
from chaintree.learn.spec import Spec

US = "chaintree"
COMPARATORS = {
    "constant": "the best constant",
    "linear": "the best linear function",
    "last_value": "the previous value",
    "reference": "your reference",
}


class Errors:
    """A running RMSE and MAE, in forms that huge errors do not overflow."""

    def __init__(self) -> None:
        self.rows = 0
        self.rmse = self.mae = 0.0

    def add(self, prediction: float, y: float) -> None:
        error = min(abs(prediction - y), sys.float_info.max)
        self.rows += 1
        share = 1 / self.rows
        self.mae += share * (error - self.mae)
        self.rmse = math.hypot(math.sqrt(1 - share) * self.rmse, math.sqrt(share) * error)


@dataclass(frozen=True)
class Results:
    target: str
    spec: Spec
    delay: int
    metrics: Metrics
    outcomes: list[Outcome]
    warm_up: int  # the first rows, which `errors` leaves out
    errors: dict[str, Errors]  # ours under US, and each simple rule's
    ours_beside: dict[str, Errors]  # ours on just the rows that a rule answered, if not all
