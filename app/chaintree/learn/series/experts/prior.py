"""The forecast of the prior-fitted network (Müller et al., 2022), which is every example's base."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.experts.case import Case


@kernel
def predict(state: object, case: Case, version: int, before: float) -> float:
    return 0.0
