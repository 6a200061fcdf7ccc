"""The sums for a regression `effect = a * x + b` over some sightings, and its shrunken fit."""

from typing import NamedTuple

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F4, Record, double

# The errors of one day's rows have a part in common, of up to this variance.
COMMON_ERROR = 0.02
# A variance of x that is small beside this shows no slope.
LEAST_SPREAD = 0.003


class Node(Record):
    days: F4
    rows: F4
    last_day: F4
    # Sums, weighted by precision: of 1, x, x², the effect, x times the effect, and its square.
    w: F4
    x: F4
    xx: F4
    e: F4
    xe: F4
    ee: F4
    excess: F4  # of a squared error over an ordinary day's


class Sample(NamedTuple):
    day: int
    x: float
    effect: float
    excess: float
    variance: float


@kernel
def add(node: Node, sample: Sample, kept: float) -> None:
    """With each new day, the earlier sightings keep only a share of their weight."""
    is_new_day = not node.w > 0 or sample.day > node.last_day
    keep, weight = kept if is_new_day else 1.0, 1.0 / sample.variance
    node.days = keep * double(node.days) + is_new_day
    node.last_day = sample.day if is_new_day else double(node.last_day)
    node.rows = keep * double(node.rows) + 1.0
    node.w = keep * double(node.w) + weight
    node.x = keep * double(node.x) + weight * sample.x
    node.xx = keep * double(node.xx) + weight * sample.x * sample.x
    node.e = keep * double(node.e) + weight * sample.effect
    node.xe = keep * double(node.xe) + weight * sample.x * sample.effect
    node.ee = keep * double(node.ee) + weight * sample.effect * sample.effect
    node.excess = keep * double(node.excess) + weight * sample.excess


@kernel
def mean_excess(node: Node) -> float:
    return max(double(node.excess) / double(node.w), 0.0) if node.w > 0 else 0.0


@kernel
def fitted(node: Node, prior: complex, chance: float) -> complex:
    """(a, b) as a complex number, by ridge regression towards the prior.

    One day's rows count only as far as days are alike. The move from the prior is then
    shrunk by `chance` over its chi-squared (James and Stein, 1961).
    """
    w, x, xx, days = double(node.w), double(node.x), double(node.xx), double(node.days)
    if not w > 0:
        return prior
    common = min(double(node.rows) / w, COMMON_ERROR) * max(1.0 - days / double(node.rows), 0.0)
    scale = 1.0 / (1.0 + (common + _scatter(node)) * w / days)
    along = scale * (double(node.xe) - prior.real * xx - prior.imag * x)
    across = scale * (double(node.e) - prior.real * x - prior.imag * w)
    # The ridge's prior is wider where the sightings lie far from it, as with heavy tails.
    miss = across / (scale * w)
    first = scale * xx + 1.0 / min(0.1 + 4.0 * miss * miss, 1.0)
    second = scale * w + 1.0 / (0.003 + 0.5 * miss * miss)
    determinant = first * second - scale * x * scale * x
    if determinant > 1e-6 * first * second:
        a = (second * along - scale * x * across) / determinant
        b = (first * across - scale * x * along) / determinant
    else:  # single precision cannot tell a from b
        a, b = 0.0, across / second  # type: ignore[assignment]
    chi_squared = a * along + b * across
    trust = 1.0 - chance / chi_squared if chi_squared > chance else 0.0
    return prior + complex(trust * a, trust * b)


@kernel
def _scatter(node: Node) -> float:
    """The variance of the effects about their own line, beyond an ordinary day's."""
    w, x, e = double(node.w), double(node.x), double(node.e)
    xx, xe = double(node.xx) - x * x / w, double(node.xe) - x * e / w
    explained = xe * xe / (max(xx, 0.0) + LEAST_SPREAD * w)
    return max(double(node.ee) - e * e / w - explained - double(node.rows), 0.0) / w
