"""Time goes where it pays. Every few hundred rows, a review says which parts work, and how hard.

On a plain table, time goes to the refits and the neighbours. Where recent rows say much of the
next, it goes to the corrector and the autoregression.
"""

from typing import NamedTuple

from chaintree.learn.auto import advice as at
from chaintree.learn.auto.experts import DEEP_GROVES, LABELS, NOISE_FACTOR, REFITTED_GROVE
from chaintree.learn.auto.inputs import FIRST_FEATURE
from chaintree.learn.auto.sleep import PATIENCE
from chaintree.learn.auto.state import Core, State
from chaintree.learn.numerics.records import Table

# Recent rows help where they bring the error below this share of the base's.
RECENT_ROWS_HELP = 0.95
# For so many rows from the start, or from a sign of drift, each is worth the autoregression's time.
EARLY_ROWS = 1024
# An expert with less of the base's weight is idle.
LEAST_WEIGHT = 0.05
# The noise's grove gets half its refits in time order, and on a table after so many rows.
NOISE_KNOWN = 6144
# An expert may come into its own with more rows. So all wake each time that the rows have doubled,
# from the first of these on, and at least as often as the second.
FIRST_WAKING, LONGEST_SLEEP = 2048, 16_384
# Other parts read these: the line's offsets, the labels, and the refitted grove's errors.
NEVER_ASLEEP: tuple[int, ...] = (at.LINE, at.FIRST_GROVE + LABELS, at.FIRST_GROVE + REFITTED_GROVE)


class Effort(NamedTuple):
    refits: float  # a factor on the refitted grove's, unless its weight is more
    corrector_every: int  # rows between two steps
    autoregression_every: int  # it must share no factor with the bands, or their distances
    noise_inputs: int  # the first that the size of the error may depend on


ON_A_TABLE = Effort(1.3, 64, 3, FIRST_FEATURE)
IN_TIME_ORDER = Effort(0.25, 8, 1, 0)


def review(state: State, rows: int) -> None:
    """Fields are read by their keys, as a record's attributes take numpy ten times as long."""
    core, groves = state.core, state.forest.groves
    residuals = core["residuals"]
    is_table = residuals["next_error"][0] > RECENT_ROWS_HELP * residuals["history"]["scale"][0]
    effort = ON_A_TABLE if is_table else IN_TIME_ORDER
    core["is_table"] = is_table
    is_settled = core["drift"]["age"][0] >= EARLY_ROWS
    core["autoregression_every"] = effort.autoregression_every if is_settled else 1
    state.corrector.head["every"] = effort.corrector_every
    weight = core["base_mixture"]["weight"][0, at.FIRST_GROVE + REFITTED_GROVE]
    groves["effort"][REFITTED_GROVE] = max(effort.refits, weight)
    groves["effort"][NOISE_FACTOR] = 1.0 if is_table and rows < NOISE_KNOWN else 0.5
    choose_noise_inputs(state)
    # The errors of a model's first rows are its own ignorance, and not the labels' noise.
    since = groves["restarted_at"]
    since[NOISE_FACTOR] = max(since[NOISE_FACTOR], state.forest.head["rows"][0] // 4)
    if rows >= FIRST_WAKING and (rows.bit_count() == 1 or rows % LONGEST_SLEEP == 0):
        core["sleep"]["idle"] = 0
    else:
        _count_idle(core, effort)


def choose_noise_inputs(state: State) -> None:
    effort = ON_A_TABLE if state.core["is_table"][0] else IN_TIME_ORDER
    state.forest.groves["first_input"][NOISE_FACTOR] = effort.noise_inputs


def _count_idle(core: Table[Core], effort: Effort) -> None:
    idle, mixture = core["sleep"]["idle"][0], core["base_mixture"]
    needed = NEVER_ASLEEP
    if effort is IN_TIME_ORDER:  # where they cost nothing, as they do not search
        needed += (at.NEIGHBOURS,)
    elif idle[at.NEIGHBOURS] < PATIENCE:  # they search these groves' leaves
        needed += tuple(range(at.FIRST_GROVE, at.FIRST_GROVE + DEEP_GROVES))
    weights = mixture["weight"][0].tolist()
    for expert, reviews in enumerate(idle.tolist()):
        if expert in needed or (reviews < PATIENCE and weights[expert] >= LEAST_WEIGHT):
            idle[expert] = 0
        elif reviews < PATIENCE:
            idle[expert] = reviews + 1
            if reviews + 1 == PATIENCE:  # it will wake neither ahead nor behind
                mixture["regret"][0, expert] = 0.0
