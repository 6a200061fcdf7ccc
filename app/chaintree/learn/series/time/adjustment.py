"""What a holiday does to one row, as the kernel is told it. All 0 for an ordinary row."""

from chaintree.learn.numerics.records import F8, I8, Record


class Adjustment(Record):
    is_special: I8  # on a holiday, or a day near one
    effect: F8  # as a share of `unit`
    doubt: F8  # the deviation of that share
    # The kernel leaves the ensemble's own forecast here. `unit` stays 0 if it made none.
    centre: F8
    deviation: F8
    unit: F8
