"""Small statistics of the first `count` numbers of an array. They pass over NaN."""

import math

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats


@kernel
def mean(values: Floats, count: int) -> float:
    return smoothed(values, count, 1.0)


@kernel
def smoothed(values: Floats, count: int, keep: float) -> float:
    """Each number counts `keep` times as much as the one before it."""
    total, weights, weight = 0.0, 0.0, 1.0
    for place in range(count):
        value = float(values[place])
        if value == value:
            total, weights, weight = total + weight * value, weights + weight, weight * keep
    return total / weights if weights else math.nan


@kernel
def trimmed_mean(values: Floats, count: int, fewest: int) -> float:
    """Without the least and the greatest, if there are at least `fewest`."""
    total, least, greatest, known = 0.0, math.inf, -math.inf, 0
    for place in range(count):
        value = float(values[place])
        if value == value:
            total, known = total + value, known + 1
            least, greatest = min(least, value), max(greatest, value)
    if known >= fewest:
        return (total - least - greatest) / (known - 2)
    return total / known if known else math.nan


@kernel
def median(values: Floats, count: int, spare: Floats) -> float:
    """`spare` may be `values`, which is then sorted."""
    known = 0
    for index in range(count):
        value, place = float(values[index]), known
        if value == value:
            while place > 0 and spare[place - 1] > value:
                spare[place] = spare[place - 1]
                place -= 1
            spare[place], known = value, known + 1
    return float(0.5 * (spare[(known - 1) // 2] + spare[known // 2])) if known else math.nan


@kernel
def deviation(values: Floats, count: int, centre: float) -> float:
    """The mean distance from `centre`."""
    total, known = 0.0, 0
    for place in range(count):
        distance = abs(float(values[place]) - centre)
        total += distance if distance == distance else 0.0
        known += distance == distance
    return total / known if known else math.nan


@kernel
def variogram(values: Floats, count: int, gap: int) -> float:
    """The mean distance between numbers that are `gap` apart."""
    total, known = 0.0, 0
    for place in range(count - gap):
        distance = abs(float(values[place] - values[place + gap]))
        total += distance if distance == distance else 0.0
        known += distance == distance
    return total / known if known else math.nan


@kernel
def curvature(values: Floats, count: int, gap: int) -> float:
    """The mean distance between a change and the change `gap` places on."""
    total, known = 0.0, 0
    for place in range(count - gap - 1):
        change = values[place] - values[place + 1]
        distance = abs(float(change - (values[place + gap] - values[place + gap + 1])))
        total += distance if distance == distance else 0.0
        known += distance == distance
    return total / known if known else math.nan


@kernel
def slope(values: Floats, ages: Floats, count: int) -> float:
    """By least squares, forward in time. It takes no NaN."""
    middle, products, squares = mean(ages, count), 0.0, 0.0
    for place in range(count):
        distance = middle - float(ages[place])
        products += distance * float(values[place] - values[0])
        squares += distance * distance
    return products / squares if squares else 0.0


@kernel
def root_scale(ratio: float) -> float:
    """Much like the logarithm, but quicker, and finite at 0."""
    return 4.0 * (math.sqrt(math.sqrt(ratio)) - 1.0) if ratio >= 0 else math.nan
