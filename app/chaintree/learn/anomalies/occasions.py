"""Rows that declare themselves special, as a promotion's do.

Such a row has a covariate that nearly always has one value, and now has another. The usual value is
found as in Boyer and Moore's majority vote (1981).
"""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F8, I8, Floats, Record, Table, resized

# A value is usual once this share of at least so many rows have had it. Below the second share, or
# after so many steps without it, another value is tried.
USUAL_SHARE, LOST_SHARE, LEAST_ROWS, LOST_STEPS = 0.6, 0.4, 16, 45
MEMORY_STEPS = 2000
# An occasion's effect is not known until it has come this often for each series, or if it is as
# rare as this. A commoner one, such as rain, only raises the limit.
LEARNED_AFTER, RARE_SHARE, CAUTION = 20, 0.1, 2.0


class Covariate(Record):
    column: I8
    is_absent: I8  # usually
    usual: F8
    rows: I8  # since that was chosen
    share: F8
    others: I8  # rows that had another value
    others_running: I8


def widened(covariates: Table[Covariate], columns: list[int], rows: int) -> Table[Covariate]:
    """The new ones come last, and were absent from the `rows` so far."""
    known, wider = len(covariates), resized(covariates, len(columns))
    wider["column"] = columns
    wider["is_absent"][known:] = wider["share"][known:] = 1
    wider["rows"][known:] = rows
    return wider


@kernel
def update(covariates: Table[Covariate], values: Floats, series: int, rare_share: float) -> float:
    """Count a row, of a model with so many series. Returns the caution that it calls for."""
    caution = 1.0
    for number in range(len(covariates)):
        covariate = covariates[number]
        value = float(values[covariate.column])
        is_usual = math.isnan(value) if covariate.is_absent else value == covariate.usual
        is_settled = covariate.rows >= LEAST_ROWS and covariate.share >= USUAL_SHARE
        if is_settled and not is_usual and not math.isnan(value):
            is_new = covariate.others < LEARNED_AFTER * series
            is_rare = 1.0 - covariate.share < rare_share
            caution = max(caution, math.inf if is_new or is_rare else CAUTION)
        covariate.rows += 1
        covariate.share += (is_usual - covariate.share) / min(covariate.rows, MEMORY_STEPS * series)
        covariate.others += not is_usual
        covariate.others_running = 0 if is_usual else covariate.others_running + 1
        if covariate.share < LOST_SHARE or covariate.others_running > LOST_STEPS * series:
            covariate.is_absent = not math.isfinite(value)
            covariate.usual = 0.0 if covariate.is_absent else value
            covariate.rows, covariate.share = 1, 1.0
            covariate.others = covariate.others_running = 0
    return caution
