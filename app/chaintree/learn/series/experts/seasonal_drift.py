"""The last cycle, moved by the slope of the last few (Hyndman and Athanasopoulos, 2021, 5.2)."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.experts.case import Case
from chaintree.learn.series.terms.example import scaled


@kernel
def predict(state: object, case: Case, version: int, before: float) -> float:
    return case.example.reach * scaled(case.example, case.example.seasonal_drift)
