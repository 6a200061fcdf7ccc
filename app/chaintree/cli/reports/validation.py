"""What progressive validation on a file finds."""

from dataclasses import dataclass

from chaintree.evaluation.progressive import Comparison
from chaintree.learn.reports import Metrics, Outcome
from chaintree.learn.spec import Spec

US = "chaintree"
COMPARATORS = {
    "constant": "the best constant",
    "linear": "the best linear function",
    "last_value": "the previous value",
    "reference": "your reference",
}


@dataclass(frozen=True)
class Results:
    target: str
    spec: Spec
    metrics: Metrics
    outcomes: list[Outcome]
    comparison: Comparison
