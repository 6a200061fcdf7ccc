"""The effects of holidays, learned from a few sightings each.

An effect is a share of the ordinary day's forecast: `a * rest + b`, where `rest` is how far the
series' day of rest lies from this weekday, at this hour. So a holiday can be like a Sunday.

A row belongs to several *nodes*: its family (such as all eves), its name (Christmas Eve), and each
of those at its time of day. Every node exists for all series together, and for each series. An
estimate goes from the general to the particular, and moves at each node only as far as its
sightings are beyond chance. So a holiday never seen gets its family's effect, and one that does not
matter gets none. Last, the estimate is trusted as far as the family's earlier ones came true.
"""

import math
from typing import Annotated, NamedTuple

from chaintree.learn.features.durations import DAY, HOUR
from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import entry, kernel
from chaintree.learn.numerics.elementary import exp
from chaintree.learn.numerics.records import F8, I8, Floats, Ints, Record, Table, double
from chaintree.learn.rounds import Round
from chaintree.learn.scores.arithmetic import norm
from chaintree.learn.series.effects import ordinary_days, sightings
from chaintree.learn.series.effects.ordinary_days import Ordinary
from chaintree.learn.series.effects.sightings import Node, Sample, fitted, mean_excess
from chaintree.learn.series.ensemble.adjustments import LARGEST_ERROR
from chaintree.learn.series.time.position import Position

# The last two are a family's record: effects against their estimates, for new and for known names.
LEVELS = 6
FAMILY, NAME, FAMILY_HOURS, NAME_HOURS, NEW_NAMES, KNOWN_NAMES = range(LEVELS)
NO_NODE = 0  # it stays empty
# A family stands out if its mean squared error is this many standard errors above an ordinary
# day's. The chi-squared that is put down to chance is the first if it does, else the second.
STANDS_OUT, CHANCE, STRICT_CHANCE = 4.0, 1.5, 12.0
MINOR_DAYS = 2.5
OUTSTANDING = 9.0  # variances, which is as much as one row counts for in that
# Doubt is at most this share of a known effect. Any at all keeps a wild error out of the history.
GREATEST_DOUBT, LEAST_DOUBT = 0.6, 1e-9
FAMILY_KEPT, NAME_KEPT = 0.97, 0.8
# A holiday's effect differs by about this share from one year to the next.
YEARLY_CHANGE = 0.2
# The first error of a family is its whole effect, and so overstates the next one's.
FIRST_ERROR = 0.15
# An estimate starts out as if it had come true on a day with this squared error.
FIRST_TRUST = 4.0
# A family's sighting is clipped to so many deviations. Past the greatest effect it is a slip.
SURPRISE, GREATEST_EFFECT = 3.0, 20.0
# Within a day, what the effect has missed so far fades over this time.
FADING = 12.0 * HOUR
CARRIED_DOUBT = 0.3  # as a share of it


class Memo(Record):
    """The nodes as they stood before the latest day, so that no label helps its own day."""

    day: I8
    numbers: Annotated[Ints, "<i8", LEVELS]  # of the nodes that are kept here
    nodes: Annotated[Table[Node], Node, LEVELS]
    is_behind: I8  # of the pooled nodes: whether they already held this day
    # Of a series: what the effect missed at its latest time, and at the one before.
    wall: F8
    missed: F8
    earlier_wall: F8
    earlier_missed: F8


class Estimate(Record):
    nodes: Annotated[Ints, "<i8", LEVELS]
    prior_doubt: F8  # before its family has been seen
    is_guarded: I8  # whether a large error is put down to the holiday even if its family is dull
    is_minor: I8  # whether one sighting is too few for its family to stand out
    # `estimate` fills in the rest.
    rest: F8
    is_new: I8  # whether its name is
    untried: F8  # the effect, before it is weighed by the family's record
    carried: F8


class State(NamedTuple):
    pooled: Table[Node]  # [node]
    spans: Floats  # [node, first and last]: the days that a pooled node holds
    memo: Table[Memo]
    own: Table[Node]  # [slot, node]
    memos: Table[Memo]  # [slot]
    ordinary: Table[Ordinary]  # [slot]
    profiles: Floats  # [slot, ...]


@entry
def estimate(
    state: State,
    day_of_rest: int,
    is_pooled: bool,
    positions: Table[Position],
    estimates: Table[Estimate],
    nodes: Table[Node],
) -> None:
    """Give each special row its effect and doubt. `nodes` is room for twice a row's.

    `day_of_rest` is -1 where steps are longer than a day.
    """
    pooled, own = nodes[:LEVELS], nodes[LEVELS:]
    for row in range(len(positions)):
        position, found = positions[row], estimates[row]
        if not position.adjustment.is_special:
            continue
        _gather(state, is_pooled, position, found, pooled, own)
        found.rest = 0.0 if day_of_rest < 0 else math.nan
        if day_of_rest >= 0 and position.slot >= 0:
            profile = state.profiles[position.slot]
            found.rest = ordinary_days.rest_at(profile, position.given, day_of_rest)
        if math.isnan(found.rest):  # a new series is taken to be like the others
            found.rest = double(pooled[FAMILY].x) / max(double(pooled[FAMILY].w), 1e-9)
        found.is_new = not (pooled[NAME].w > 0 or own[NAME].w > 0)
        stands_out = _stands_out(pooled[FAMILY], STANDS_OUT) or _stands_out(
            own[FAMILY], STANDS_OUT * (2 if pooled[FAMILY].w > 0 else 1)
        )
        if found.is_minor and max(pooled[FAMILY].days, own[FAMILY].days) < MINOR_DAYS:
            stands_out = False
        pair = _coefficients(pooled, own, CHANCE if stands_out else STRICT_CHANCE)
        found.untried = pair.real * found.rest + pair.imag
        record = NEW_NAMES if found.is_new else KNOWN_NAMES
        effect = found.untried * _trust(pooled[record] if pooled[record].w > 0 else own[record])
        doubt = _doubt(pooled, own, found, effect, stands_out)
        carried, settled = _carried(state, position)
        found.carried = carried if doubt > 0 else 0.0
        least = LEAST_DOUBT if doubt > 0 or stands_out or found.is_guarded else 0.0
        position.adjustment.effect = effect + found.carried
        doubt = norm(doubt * math.sqrt(1.0 - settled * settled), CARRIED_DOUBT * found.carried)
        position.adjustment.doubt = max(doubt, least)


@entry
def update(
    state: State,
    is_pooled: bool,
    positions: Table[Position],
    estimates: Table[Estimate],
    rounds: Table[Round],
) -> None:
    """Take in rows that the panel has learned."""
    for row in range(len(positions)):
        position, y = positions[row], rounds[row].y
        if not position.is_placed or math.isnan(y):
            continue
        ordinary, profile = state.ordinary[position.slot], state.profiles[position.slot]
        wall, adjustment = position.given, position.adjustment
        if not adjustment.is_special:
            ordinary_days.note(ordinary, profile, wall, y, rounds[row].forecast)
            continue
        effect, variance = ordinary_days.measured(ordinary, profile, wall, y, adjustment)
        if abs(effect) < GREATEST_EFFECT and estimates[row].nodes[FAMILY] != NO_NODE:
            is_repeat = _remember(state, position, estimates[row], y)
            if not is_repeat or profile.shape[1] == 1:
                _add(state, is_pooled and not is_repeat, position, estimates[row], effect, variance)


@kernel
def _gather(
    state: State,
    is_pooled: bool,
    position: Position,
    found: Estimate,
    pooled: Table[Node],
    own: Table[Node],
) -> None:
    day, slot, memo = math.floor(position.given / DAY), max(position.slot, 0), state.memo[0]
    is_present = memo.day == day and memo.numbers[FAMILY] != NO_NODE
    is_behind = memo.is_behind != 0 if is_present else _holds(state, found, day)
    for level in range(LEVELS):
        node = found.nodes[level]
        pooled[level] = own[level] = state.pooled[NO_NODE]
        if is_pooled and not is_behind:
            is_kept = memo.day == day and memo.numbers[level] == node
            pooled[level] = memo.nodes[level] if is_kept else state.pooled[node]
        if position.slot >= 0:
            is_kept = state.memos[slot].day == day and state.memos[slot].numbers[level] == node
            own[level] = state.memos[slot].nodes[level] if is_kept else state.own[slot, node]


@kernel
def _holds(state: State, found: Estimate, day: int) -> bool:
    node = found.nodes[NAME]
    return bool(state.pooled[node].w > 0 and state.spans[node, 0] <= day <= state.spans[node, 1])


@kernel
def _stands_out(family: Node, errors: float) -> bool:
    return bool(
        double(family.excess) * math.sqrt(double(family.days)) > errors * double(family.rows)
    )


@kernel
def _coefficients(pooled: Table[Node], own: Table[Node], chance: float) -> complex:
    """Each of a series' nodes starts from its parent, moved as the pooled node is from its own."""
    family, name, hours, both = _chain(pooled, 0j, 0j, 0j, 0j, chance)
    by_both = both - name - hours + family
    strict = 2 * chance if pooled[FAMILY].w > 0 else chance  # they are in the pooled nodes too
    return _chain(own, family, name - family, hours - family, by_both, strict)[3]


@kernel
def _chain(
    nodes: Table[Node],
    start: complex,
    by_name: complex,
    by_hours: complex,
    by_both: complex,
    chance: float,
) -> tuple[complex, complex, complex, complex]:
    # One odd day must not pass for a family's effect, or an odd hour for a pattern.
    is_shown = chance < STRICT_CHANCE or nodes[FAMILY].days > MINOR_DAYS
    family = fitted(nodes[FAMILY], start, chance) if is_shown else start
    name = fitted(nodes[NAME], family + by_name, chance)
    hours = family + by_hours
    if is_shown:
        hours = fitted(nodes[FAMILY_HOURS], hours, chance)
    both = fitted(nodes[NAME_HOURS], name + hours - family + by_both, chance)
    return family, name, hours, both


@kernel
def _trust(record: Node) -> float:
    """The slope of effects on their estimates."""
    if not record.w > 0:
        return 1.0
    prior = FIRST_TRUST * double(record.rows) / double(record.days)
    return clip((double(record.xe) + prior) / (double(record.xx) + prior), 0.0, 1.0)


@kernel
def _doubt(
    pooled: Table[Node], own: Table[Node], found: Estimate, effect: float, stands_out: bool
) -> float:
    """The deviation of the effect about its estimate, from the errors of earlier estimates."""
    if not (pooled[FAMILY].w > 0 or own[FAMILY].w > 0):
        return found.prior_doubt
    level = NEW_NAMES if found.is_new else NAME
    days = double(own[level].days)
    share = days / (days + 2.0) if pooled[level].w > 0 else 1.0
    doubt = math.sqrt(share * mean_excess(own[level]) + (1.0 - share) * mean_excess(pooled[level]))
    return doubt if found.is_new and stands_out else min(doubt, GREATEST_DOUBT * abs(effect))


@kernel
def _carried(state: State, position: Position) -> tuple[float, float]:
    """What is left of the effect's error earlier in the day, and how far that settles
    the effect: wholly, for the next step."""
    memo = state.memos[max(position.slot, 0)]
    is_repeat = memo.wall == position.given
    wall = memo.earlier_wall if is_repeat else memo.wall
    is_today = math.floor(wall / DAY) == math.floor(position.given / DAY) and wall < position.given
    if position.slot < 0 or memo.numbers[FAMILY] == NO_NODE or not is_today:
        return 0.0, 0.0
    fading = exp((wall - position.given) / FADING)
    settled = min(exp((wall + DAY / state.profiles.shape[2] - position.given) / FADING), 1.0)
    return fading * (memo.earlier_missed if is_repeat else memo.missed), settled


@kernel
def _remember(state: State, position: Position, found: Estimate, y: float) -> bool:
    """Fill the memos. Returns whether this is the step's second row, which on a daily grid takes
    the place of the first."""
    wall, adjustment, own = position.given, position.adjustment, state.own[position.slot, :]
    memo, shared, day = state.memos[position.slot], state.memo[0], math.floor(wall / DAY)
    is_repeat = memo.numbers[FAMILY] != NO_NODE and memo.wall == wall
    if not is_repeat:
        memo.earlier_wall, memo.earlier_missed = memo.wall, memo.missed
    elif state.profiles.shape[2] == 1:
        for level in range(LEVELS):
            own[memo.numbers[level]] = memo.nodes[level]
    if shared.day != day or shared.numbers[FAMILY] == NO_NODE:
        shared.is_behind = _holds(state, found, day)
    _keep(shared, state.pooled, found, day)
    _keep(memo, own, found, day)
    error = clip((y - adjustment.centre) / adjustment.unit - adjustment.effect, -2.0, 2.0)
    noise, doubt = clip(adjustment.deviation / adjustment.unit, 1e-6, 1e3), adjustment.doubt
    deviation = norm(noise, doubt)
    # The series' history has taken in this much, as `adjustments.removed` has it.
    taken = clip(error / deviation, -LARGEST_ERROR, LARGEST_ERROR) * noise * noise / deviation
    memo.wall, memo.missed = wall, found.carried + error - taken
    return is_repeat


@kernel
def _keep(memo: Memo, nodes: Table[Node], found: Estimate, day: int) -> None:
    for level in range(LEVELS):
        if memo.day != day or memo.numbers[level] != found.nodes[level]:
            memo.numbers[level] = found.nodes[level]
            memo.nodes[level] = nodes[found.nodes[level]]
    memo.day = day


@kernel
def _add(
    state: State,
    is_pooled: bool,
    position: Position,
    found: Estimate,
    effect: float,
    variance: float,
) -> None:
    own, day = state.own[position.slot, :], math.floor(position.given / DAY)
    # What stays in a long history comes back in a year's time, and must not be added twice.
    is_kept_apart = position.adjustment.doubt > 0 or state.profiles.shape[2] > 1
    served, doubt = position.adjustment.effect - found.carried, position.adjustment.doubt
    error, factor = effect - served, clip(1.0 + served, 0.05, 2.0)
    excess = error * error - factor * factor * variance
    days = max(own[found.nodes[FAMILY]].days, state.pooled[found.nodes[FAMILY]].days)
    reach = SURPRISE * math.sqrt(variance + doubt * doubt) + 0.5 * abs(served) + 0.1
    tame = served + clip(error, -reach, reach) if days > 2 else effect
    for level in range(LEVELS):
        node = found.nodes[level]
        if node == NO_NODE or level == (KNOWN_NAMES if found.is_new else NEW_NAMES):
            continue
        if level in (FAMILY, FAMILY_HOURS):
            outstanding = min(effect * effect, OUTSTANDING * variance) - variance
            sample, kept = Sample(day, found.rest, tame, outstanding, variance), FAMILY_KEPT
        elif level in (NAME, NAME_HOURS):
            guess = YEARLY_CHANGE * YEARLY_CHANGE * (effect * effect - variance)
            seen = effect if is_kept_apart else 0.0
            sample = Sample(day, found.rest, seen, guess if found.is_new else excess, variance)
            kept = NAME_KEPT
        else:
            miss = (tame - served) * (tame - served) - factor * factor * variance
            share = FIRST_ERROR if days <= 1 and served == 0 else 1.0
            sample, kept = Sample(day, found.untried, tame, share * miss, variance), FAMILY_KEPT
        sightings.add(own[node], sample, kept)
        if is_pooled:
            is_new = not state.pooled[node].w > 0
            state.spans[node, 0] = day if is_new else min(state.spans[node, 0], day)
            state.spans[node, 1] = day if is_new else max(state.spans[node, 1], day)
            sightings.add(state.pooled[node], sample, kept)
