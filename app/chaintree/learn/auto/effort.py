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

# Recent rows help where they bring the error below this share of the base's.
RECENT_ROWS_HELP = 0.95
# Until so many rows, each teaches enough to be worth the autoregression's time.
EARLY_ROWS = 1024
# An expert may come into its own with more rows. So all wake each time that the rows have doubled,
# from the first of these on, and at least as often as the second.
FIRST_WAKING, LONGEST_SLEEP = 2048, 16_384
# Other parts read these: the line's offsets, the labels, and the refitted grove's errors.
NEVER_ASLEEP = (at.LINE, at.FIRST_GROVE + LABELS, at.FIRST_GROVE + REFITTED_GROVE)


class Effort(NamedTuple):
    refits: float  # a factor on the refitted grove's
    corrector_every: int  # rows between two steps
    autoregression_every: int  # it must share no factor with the bands, or their distances
    least_weight: float  # an expert with less is idle
    noise_inputs: int  # the first that the size of the error may depend on


ON_A_TABLE = Effort(1.0, 64, 3, 0.03, FIRST_FEATURE)
IN_TIME_ORDER = Effort(0.1, 8, 1, 0.1, 0)


def review(state: State, rows: int) -> None:
    core = state.core[0]
    core.is_table = core.residuals.next_error > RECENT_ROWS_HELP * core.residuals.history.scale
    effort = ON_A_TABLE if core.is_table else IN_TIME_ORDER
    state.forest.groves["effort"][REFITTED_GROVE] = effort.refits
    state.corrector.head["every"] = effort.corrector_every
    core.autoregression_every = effort.autoregression_every if rows >= EARLY_ROWS else 1
    choose_noise_inputs(state)
    # The errors of a model's first rows are its own ignorance, and not the labels' noise.
    restarted_at = state.forest.groves["restarted_at"]
    restarted_at[NOISE_FACTOR] = max(restarted_at[NOISE_FACTOR], state.forest.head[0].rows // 4)
    if rows >= FIRST_WAKING and (rows.bit_count() == 1 or rows % LONGEST_SLEEP == 0):
        core.sleep.idle[:] = 0
    else:
        _count_idle(core, effort.least_weight)


def choose_noise_inputs(state: State) -> None:
    effort = ON_A_TABLE if state.core[0].is_table else IN_TIME_ORDER
    state.forest.groves["first_input"][NOISE_FACTOR] = effort.noise_inputs


def _count_idle(core: Core, least_weight: float) -> None:
    idle, mixture = core.sleep.idle, core.base_mixture
    is_idle = mixture.weight[: at.BASE] < least_weight
    is_idle |= idle >= PATIENCE
    is_idle[list(NEVER_ASLEEP)] = False
    # In time order the neighbours rest anyway. On a table they search the deep groves' leaves.
    is_idle[at.NEIGHBOURS] &= bool(core.is_table)
    if core.is_table and not (is_idle[at.NEIGHBOURS] and idle[at.NEIGHBOURS] >= PATIENCE):
        is_idle[at.FIRST_GROVE : at.FIRST_GROVE + DEEP_GROVES] = False
    idle[:] = (idle.clip(0, PATIENCE - 1) + 1) * is_idle
    mixture.regret[: at.BASE][idle >= PATIENCE] = 0.0  # it wakes neither ahead nor behind
