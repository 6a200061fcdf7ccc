"""The terms that describe a series' own past. To add one, add a module to `TERMS`.

Such a module has `NAMES`, and a kernel `describe(view)` that returns a number for each: a simple
forecast less the prior's, or a change, in the series' unit. NaN is unknown. It may set `VARIANCE`,
that of its weights before any row.
"""

import math
from collections.abc import Callable

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.terms import (
    analogues,
    anniversaries,
    bursts,
    levels,
    long_season,
    ratios,
    residuals,
    short_season,
    trends,
)
from chaintree.learn.series.terms.view import View

TERMS = (
    levels,
    trends,
    short_season,
    long_season,
    residuals,
    ratios,
    analogues,
    anniversaries,
    bursts,
)

USUAL_VARIANCE = 0.006
NAMES: tuple[str, ...] = tuple(name for module in TERMS for name in module.NAMES)
VARIANCES = [getattr(module, "VARIANCE", USUAL_VARIANCE) for module in TERMS for _ in module.NAMES]
LARGEST_TERM = 120.0
LAG_LIMIT, COVARIATE_LIMIT = 16.0, 4.0


def columns(*names: str) -> tuple[int, ...]:
    return tuple(map(NAMES.index, names))


@kernel
def softened(term: float, limit: float) -> float:
    """Beyond about the limit it grows as its square root, so that rare large ones do not decide.

    An unknown term is 0.
    """
    term = clip(term, -LARGEST_TERM, LARGEST_TERM) if term == term else 0.0
    return term / math.sqrt(math.sqrt(1.0 + term * term / (limit * limit)))


def _kernel_from(place: int) -> Callable[[View, int, Floats], None]:
    """Compiled code cannot loop over different functions, so each kernel calls the next."""
    if place == len(TERMS):
        return kernel(lambda view, muted, terms: None)
    own, rest = TERMS[place].describe, _kernel_from(place + 1)
    first, count = NAMES.index(TERMS[place].NAMES[0]), len(TERMS[place].NAMES)

    @kernel
    def describe(view: View, muted: int, terms: Floats) -> None:
        if muted >> place & 1:
            for number in range(count):
                terms[first + number] = math.nan
        else:
            found = own(view)
            for number in range(count):
                terms[first + number] = found[number]
        rest(view, muted, terms)

    return describe


describe = _kernel_from(0)
