"""What a term is made from."""

from typing import NamedTuple

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior.origin import Origin
from chaintree.learn.series.prior.past import Past
from chaintree.learn.series.prior.target import Target


class View(NamedTuple):
    """A series at an origin, and a later step, as the prior has just described them."""

    past: Past
    origin: Origin
    target: Target
    ahead: int  # in ticks
    forecast: float  # the prior's mean
    median: float
    unit: float  # the size that it expects of its error


@kernel
def in_season(view: View, level: float) -> float:
    """How far a level, with the target's season, lies from the prior's forecast."""
    return level + view.target.season - view.forecast
