"""A row's series, and its place on the grid."""

from chaintree.learn.numerics.records import F8, I8, Record
from chaintree.learn.series.time.adjustment import Adjustment

NO_SERIES = -1
# What a label was taken for.
ORDINARY, SET_ASIDE, ANNOUNCED, NEW_UNIT = range(4)


class Position(Record):
    slot: I8  # of its series, or NO_SERIES
    given: F8  # its time as written, in seconds; NaN if it has none
    offset: F8  # from UTC; NaN if its time states none
    advice: F8  # what the learner for tables says of it; NaN if nothing
    adjustment: Adjustment
    leads: I8  # the covariates that are not known ahead
    # `locate` fills in the rest.
    is_known: I8  # whether its series has had a row
    wall: F8
    instant: F8
    tick: I8
    # For a series that has no value yet, what its siblings suggest.
    centre: F8
    spread: F8  # NaN if they suggest nothing
    may_be_negative: I8
    # Once it has been learned:
    is_placed: I8  # whether it has a time that is believed
    verdict: I8
