"""The effects of holidays, learned from a few sightings each.

An effect is a share of the ordinary day's forecast: `a * rest + b`, where `rest` is how far the
series' day of rest lies from this weekday, at this hour. So a holiday can be like a Sunday.

A *node* holds the sums for that regression over some of the sightings. A row has four: its family
(such as all eves), its name (Christmas Eve), and each of those at its time of day. Every node
exists for all series together, and for each series. An estimate goes from the general to the
particular, and moves at each node only as far as its sightings are beyond chance (James and Stein,
1961). So a holiday never seen gets its family's effect, and one that does not matter gets none.
"""

import math
from typing import Annotated, NamedTuple

from chaintree.learn.features.durations import DAY, HOUR
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.elementary import exp
from chaintree.learn.numerics.records import F4, F8, I8, Floats, Ints, Record, Table, double
from chaintree.learn.series.time.gregorian import THURSDAY
from chaintree.learn.series.time.position import Position

LEVELS = 4
FAMILY, NAME, FAMILY_HOURS, NAME_HOURS = range(LEVELS)
NO_NODE = 0  # it stays empty
WEEKS = 3  # of ordinary values, whose median is a weekday's level
# A node moves the estimate by 1 - CHANCE / chi-squared of what its sightings suggest.
CHANCE = 2.0
# The errors of one day's rows have a part in common, of up to this variance.
COMMON_ERROR = 0.02
# With each new day, a family keeps this share of its sightings, and a name this share.
FAMILY_KEPT, NAME_KEPT = 0.97, 0.8
# A first sighting's error is the whole effect, and so overstates the next one's.
FIRST_ERROR = 0.15
# A family's sighting is clipped to so many deviations. Past the greatest effect it is a slip.
SURPRISE, GREATEST_EFFECT = 3.0, 20.0
LEAST_ERROR, GREATEST_REST = 0.003, 1.5
# Within a day, what the effect has missed so far fades over this time.
FADING = 8.0 * HOUR


class Node(Record):
    days: F4
    rows: F4
    last_day: F4
    # Sums, weighted by precision: of 1, rest, rest², the effect, and rest times the effect.
    w: F4
    r: F4
    rr: F4
    e: F4
    re: F4
    excess: F4  # of the served forecast's squared error over an ordinary day's


class Memo(Record):
    """The nodes as they stood before the latest time, so that no label helps its own step."""

    is_set: I8
    wall: F8
    nodes: Annotated[Table[Node], Node, LEVELS]
    is_behind: I8  # of the pooled nodes: whether they already held this time
    # Of a series: what the effect missed at this time, and at the one before.
    missed: F8
    earlier_wall: F8
    earlier_missed: F8


class Sighting(Record):
    nodes: Annotated[Ints, "<i8", LEVELS]
    prior_doubt: F8  # before its family has been seen
    rest: F8  # `estimate` fills in this and the next
    carried: F8


class State(NamedTuple):
    pooled: Table[Node]  # [node]
    spans: Floats  # [node, first and last]: the times that a pooled node holds
    memo: Table[Memo]
    own: Table[Node]  # [slot, node]
    memos: Table[Memo]  # [slot]
    weekdays: Floats  # [slot, weekday, time of day, week]; NaN where there is no value yet


@entry
def estimate(
    state: State,
    day_of_rest: int,
    is_pooled: bool,
    positions: Table[Position],
    sightings: Table[Sighting],
    nodes: Table[Node],
) -> None:
    """Give each special row its effect and doubt. `nodes` is room for twice a row's."""
    pooled, own = nodes[:LEVELS], nodes[LEVELS:]
    for row in range(len(positions)):
        position, sighting = positions[row], sightings[row]
        if not position.adjustment.is_special:
            continue
        _gather(state, is_pooled, position, sighting, pooled, own)
        rest = _rest(state.weekdays, position, day_of_rest)
        if math.isnan(rest):  # a new series is taken to be like the others
            rest = double(pooled[FAMILY].r) / max(double(pooled[FAMILY].w), 1e-9)
        variance = _variance(pooled, own, sighting.prior_doubt)
        a, b = _coefficients(pooled, own)
        carried, fading = _carried(state.memos, position)
        sighting.rest, sighting.carried = rest, carried * (variance > 0)
        position.adjustment.effect = a * rest + b + sighting.carried
        position.adjustment.doubt = math.sqrt(variance * (1.0 - 0.75 * fading * fading))


@entry
def update(
    state: State,
    is_pooled: bool,
    positions: Table[Position],
    sightings: Table[Sighting],
    labels: Floats,
) -> None:
    """Take in rows that the panel has learned."""
    for row in range(len(positions)):
        position, y = positions[row], float(labels[row])
        adjustment = position.adjustment
        if not position.is_placed or math.isnan(y):
            continue
        hour = _hour(state.weekdays, position.given)
        week = state.weekdays[position.slot, _weekday(position.given), hour]
        if not adjustment.is_special:
            week[math.floor(position.given / (7.0 * DAY)) % WEEKS] = clip(y, -1e30, 1e30)
        elif adjustment.unit > 0 and not math.isnan(_median(week)):
            effect = (y - adjustment.centre) / adjustment.unit
            if abs(effect) < GREATEST_EFFECT:
                _add_sighting(state, is_pooled, position, sightings[row], effect)


@kernel
def _gather(
    state: State,
    is_pooled: bool,
    position: Position,
    sighting: Sighting,
    pooled: Table[Node],
    own: Table[Node],
) -> None:
    wall, slot, memo = position.given, max(position.slot, 0), state.memo[0]
    is_present = memo.is_set and memo.wall == wall
    is_behind = memo.is_behind != 0 if is_present else _holds(state, sighting, wall)
    is_repeat = position.slot >= 0 and state.memos[slot].is_set and state.memos[slot].wall == wall
    for level in range(LEVELS):
        node = sighting.nodes[level]
        if is_behind or not is_pooled:
            pooled[level] = state.pooled[NO_NODE]
        else:
            pooled[level] = memo.nodes[level] if is_present else state.pooled[node]
        if is_repeat:
            own[level] = state.memos[slot].nodes[level]
        else:
            own[level] = state.own[slot, node if position.slot >= 0 else NO_NODE]


@kernel
def _holds(state: State, sighting: Sighting, wall: float) -> bool:
    node = sighting.nodes[NAME]
    return bool(state.pooled[node].w > 0 and state.spans[node, 0] <= wall <= state.spans[node, 1])


@kernel
def _coefficients(pooled: Table[Node], own: Table[Node]) -> tuple[float, float]:
    """Each of a series' nodes starts from its parent, moved as the pooled node is from its own."""
    family, name, hours, all_three = _chain(pooled, 0j, 0j, 0j, 0j)
    both = all_three - name - hours + family
    found = _chain(own, family, name - family, hours - family, both)[3]
    return found.real, found.imag


@kernel
def _chain(
    nodes: Table[Node], start: complex, by_name: complex, by_hours: complex, by_both: complex
) -> tuple[complex, complex, complex, complex]:
    """The estimate at each level. A complex number holds the pair (a, b)."""
    unexplained = _excess(nodes[FAMILY])
    family = _fitted(nodes[FAMILY], start, unexplained)
    name = _fitted(nodes[NAME], family + by_name, 0.3 * unexplained)
    hours = _fitted(nodes[FAMILY_HOURS], family + by_hours, unexplained)
    both = _fitted(nodes[NAME_HOURS], name + hours - family + by_both, 0.3 * unexplained)
    return family, name, hours, both


@kernel
def _fitted(node: Node, prior: complex, day_variance: float) -> complex:
    """Ridge regression towards the prior, in which all of one day's rows count as one at most."""
    w, r, rr, days, rows = double(node.w), double(node.r), double(node.rr), node.days, node.rows
    if not w > 0:
        return prior
    common = min(double(rows) / w, COMMON_ERROR) * (1.0 - double(days) / double(rows))
    scale = 1.0 / (1.0 + (max(common, 0.0) + day_variance) * w / double(days))
    along = scale * (double(node.re) - prior.real * rr - prior.imag * r)
    across = scale * (double(node.e) - prior.real * r - prior.imag * w)
    # The ridge's prior is wider where the sightings lie far from it, as with heavy tails.
    miss = across / (scale * w)
    first = scale * rr + 1.0 / min(0.1 + 4.0 * miss * miss, 1.0)
    second = scale * w + 1.0 / (0.003 + 0.5 * miss * miss)
    determinant = first * second - scale * r * scale * r
    if not determinant > 1e-6 * first * second:  # single precision cannot tell a from b
        a, b = 0.0, across / second
    else:
        a = (second * along - scale * r * across) / determinant
        b = (first * across - scale * r * along) / determinant
    chi_squared = a * along + b * across
    trust = 1.0 - CHANCE / chi_squared if chi_squared > CHANCE else 0.0
    return prior + complex(trust * a, trust * b)


@kernel
def _excess(node: Node) -> float:
    return max(double(node.excess) / double(node.w), 0.0) if node.w > 0 else 0.0


@kernel
def _variance(pooled: Table[Node], own: Table[Node], prior_doubt: float) -> float:
    """Of the effect about its estimate, from the errors of earlier estimates."""
    variance, days = prior_doubt * prior_doubt, 0.0
    for level in (FAMILY, NAME):
        for node in (pooled[level], own[level]):
            if node.w > 0:
                share = double(node.days) / (double(node.days) + days)
                variance += share * (double(node.excess) / double(node.w) - variance)
                days = 2.0
    return max(variance, 0.0)


@kernel
def _carried(memos: Table[Memo], position: Position) -> tuple[float, float]:
    """What is left of the effect's error earlier in the day, and what share of it that is."""
    memo = memos[max(position.slot, 0)]
    is_repeat = memo.wall == position.given
    wall = memo.earlier_wall if is_repeat else memo.wall
    is_today = math.floor(wall / DAY) == math.floor(position.given / DAY) and wall < position.given
    if position.slot < 0 or not memo.is_set or not is_today:
        return 0.0, 0.0
    fading = exp((wall - position.given) / FADING)
    return fading * (memo.earlier_missed if is_repeat else memo.missed), fading


@kernel
def _add_sighting(
    state: State, is_pooled: bool, position: Position, sighting: Sighting, effect: float
) -> None:
    wall, adjustment, memo = position.given, position.adjustment, state.memos[position.slot]
    own, day = state.own[position.slot], math.floor(wall / DAY)
    is_repeat = memo.is_set and memo.wall == wall
    if not is_repeat:
        memo.earlier_wall, memo.earlier_missed = memo.wall, memo.missed
    shared = state.memo[0]
    if not shared.is_set or shared.wall != wall:
        shared.is_set, shared.wall, shared.is_behind = 1, wall, _holds(state, sighting, wall)
        for level in range(LEVELS):
            shared.nodes[level] = state.pooled[sighting.nodes[level]]
    noise = clip(adjustment.deviation / adjustment.unit, LEAST_ERROR, 1e3)
    ordinary = noise * clip(1.0 + adjustment.effect, 0.05, 2.0)
    variance = ordinary * ordinary + adjustment.doubt * adjustment.doubt
    error = effect - adjustment.effect
    share = adjustment.doubt * adjustment.doubt / variance
    memo.is_set, memo.wall, memo.missed = 1, wall, sighting.carried + share * error
    # The nodes are judged by their own estimate, without what was carried.
    estimated, error = adjustment.effect - sighting.carried, error + sighting.carried
    reach = SURPRISE * math.sqrt(variance) + 0.5 * abs(estimated) + 0.1
    for level in range(LEVELS):
        node = sighting.nodes[level]
        if node == NO_NODE:
            continue
        if is_repeat:  # a corrected value takes the place of the first
            own[node] = memo.nodes[level]
        memo.nodes[level] = own[node]
        is_family = level in (FAMILY, FAMILY_HOURS)
        is_settled = is_family and max(own[node].days, state.pooled[node].days) > 2
        seen = estimated + (clip(error, -reach, reach) if is_settled else error)
        sums = (
            sighting.rest,
            seen,
            (seen - estimated) * (seen - estimated),
            ordinary * ordinary,
            noise * noise,
        )
        _add(own[node], day, FAMILY_KEPT if is_family else NAME_KEPT, sums)
        if is_pooled and not is_repeat:
            is_new = not state.pooled[node].w > 0
            state.spans[node, 0] = wall if is_new else min(state.spans[node, 0], wall)
            state.spans[node, 1] = wall if is_new else max(state.spans[node, 1], wall)
            _add(state.pooled[node], day, FAMILY_KEPT if is_family else NAME_KEPT, sums)


@kernel
def _add(node: Node, day: int, kept: float, sums: tuple[float, float, float, float, float]) -> None:
    rest, effect, square, ordinary, noise = sums
    is_new_day = not node.w > 0 or day > node.last_day
    keep, weight = kept if is_new_day else 1.0, 1.0 / noise
    node.days = keep * double(node.days) + is_new_day
    node.last_day = day if is_new_day else double(node.last_day)
    excess = (square - ordinary) * (FIRST_ERROR if node.days <= 1 else 1.0)
    node.rows = keep * double(node.rows) + 1.0
    node.w = keep * double(node.w) + weight
    node.r = keep * double(node.r) + weight * rest
    node.rr = keep * double(node.rr) + weight * rest * rest
    node.e = keep * double(node.e) + weight * effect
    node.re = keep * double(node.re) + weight * rest * effect
    node.excess = keep * double(node.excess) + weight * excess


@kernel
def _rest(weekdays: Floats, position: Position, day_of_rest: int) -> float:
    """NaN until the series has had this time of the week. Longer steps have no day of rest."""
    if day_of_rest < 0:
        return 0.0
    if position.slot < 0:
        return math.nan
    hour = _hour(weekdays, position.given)
    level = _median(weekdays[position.slot, _weekday(position.given), hour])
    resting = _median(weekdays[position.slot, day_of_rest, hour])
    if math.isnan(level):
        return math.nan
    return min(resting / level - 1.0, GREATEST_REST) if level > 0 and resting >= 0 else 0.0


@kernel
def _weekday(wall: float) -> int:
    return (math.floor(wall / DAY) + THURSDAY) % 7


@kernel
def _hour(weekdays: Floats, wall: float) -> int:
    times = weekdays.shape[2]
    return int(wall % DAY * times / DAY) % times


@kernel
def _median(week: Floats) -> float:
    """Of up to three; NaN of none."""
    count, total = 0, 0.0
    for place in range(WEEKS):
        value = double(week[place])
        if not math.isnan(value):
            count, total = count + 1, total + value
    if count < WEEKS:
        return total / count if count else math.nan
    first, second, third = double(week[0]), double(week[1]), double(week[2])
    return max(min(first, second), min(max(first, second), third))
