"""The naive forecast, which nothing beats on a random walk (Bachelier, 1900)."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.experts.case import Case
from chaintree.learn.series.terms.example import scaled


@kernel
def predict(state: object, case: Case, version: int, before: float) -> float:
    return case.example.reach * scaled(case.example, case.example.last_value)
