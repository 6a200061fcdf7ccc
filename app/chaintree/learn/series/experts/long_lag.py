"""The long season's profile at the present level, after Naive 2 (Makridakis et al., 2020)."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.experts.case import Case
from chaintree.learn.series.terms.example import scaled


@kernel
def predict(state: object, case: Case, version: int, before: float) -> float:
    return case.example.reach * scaled(case.example, case.example.long_lag)
