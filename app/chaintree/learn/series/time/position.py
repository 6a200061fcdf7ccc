"""One row on its way through the pipeline: its series, its place on the grid, and its fate."""

from typing import Annotated

from chaintree.learn.numerics.records import F8, I8, Ints, Record
from chaintree.learn.series.time.adjustment import Adjustment

NO_SERIES = -1
# What a label was taken for.
ORDINARY, SET_ASIDE, ANNOUNCED, NEW_UNIT = range(4)
# The most siblings that a new series starts from. Each takes three places: see `siblings.py`.
SIBLINGS = 8


class Position(Record):
    slot: I8  # of its series, or NO_SERIES
    given: F8  # its time as written, in seconds; NaN if it has none
    offset: F8  # from UTC; NaN if its time states none
    advice: F8  # what the learner for tables says of it; NaN if nothing
    adjustment: Adjustment
    leads: I8  # the covariates that are not known ahead
    siblings: Annotated[Ints, "<i4", 3 * SIBLINGS]  # for NO_SERIES; a series keeps its own
    # Once it has been located:
    is_known: I8  # whether its series has had a row
    wall: F8
    instant: F8
    tick: I8
    # What its siblings suggest, for a series that has few values or none:
    centre: F8
    spread: F8  # NaN if they suggest nothing
    may_be_negative: I8
    own_centre: F8  # the ensemble's, before theirs was mixed in; NaN if it was not
    # Once it has been learned:
    course: I8  # see `jumps.py`
    is_placed: I8  # whether it has a time that is believed
    verdict: I8
    # What its series is to keep of it, as in `Observed`:
    value: F8
    effect: F8
    error: F8
    far_error: F8
    is_announced: I8
    # Its forecast from an origin that it shares with the rows around it, for sums; 0 for none.
    path_origin: I8
    path_centre: F8
    path_spread: F8
