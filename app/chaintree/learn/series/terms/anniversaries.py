"""Calendar effects (Bell and Hillmer, 1983): how far the like day stood out in earlier years."""

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.series.prior.anniversaries import DATE, EASTER, WEEKDAY
from chaintree.learn.series.terms.view import View

NAMES = ("same_date", "same_weekday_of_month", "same_day_from_easter", "same_day_of_month")


@kernel
def describe(view: View) -> tuple[float, ...]:
    found = view.origin.anniversaries
    return found.weakest[DATE], found.weakest[WEEKDAY], found.weakest[EASTER], found.monthly
