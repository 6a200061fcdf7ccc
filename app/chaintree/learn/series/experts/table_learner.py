"""The chaining trees (Liautaud et al., 2024) of `auto`, which reads a lone series as a table.

It has a kernel of its own, so the panel runs it beforehand, and its advice comes with the row.
"""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.experts.case import Case
from chaintree.learn.series.terms.example import scaled


@kernel
def predict(state: object, case: Case, version: int, before: float) -> float:
    example = case.example
    return scaled(example, example.table_advice) if example.steps == 1 else math.nan
