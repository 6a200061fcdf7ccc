"""A day that has stood out far, and alike, in every year or month overrules the network.

Such days are too rare in the simulated series for the network to be as sure of them as it should.
"""

import math

import numpy as np

from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import log
from chaintree.learn.series.prior.network import QUANTILES, Opinion
from chaintree.learn.series.prior.origin import FOUR_BLOCKS, Origin
from chaintree.learn.series.prior.past import Past
from chaintree.learn.series.prior.target import Target

# In the target's units, by which two years' anomalies are possibly chance, and surely not.
DOUBTFUL, SURE = 4.0, 7.0
# Over so many ticks, the year's own move from the origin to the target comes to count in full.
MOVE_TICKS = 30.0
# A day of the month is judged once this many days are held.
LEAST_DAYS = 130
LOGISTIC = np.array([log(level / (1 - level)) for level in QUANTILES])


@kernel
def overrule(past: Past, origin: Origin, target: Target, ahead: int, opinion: Opinion) -> float:
    """Returns how far it did, from 0 to 1."""
    found = origin.anniversaries
    size = min(0.5 * abs(found.certain + found.usual), 2.0 * abs(found.certain))
    evidence = size * math.sqrt(max(found.years - 1.0, 0.0))
    # A day off has a level of its own, and a peak comes on top of its weekday.
    anomaly = found.outright if found.certain < 0 else found.usual
    doubt = abs(found.strongest - found.certain)
    if past.ticks > LEAST_DAYS + ahead and abs(found.monthly) > evidence:
        evidence, anomaly, doubt = abs(found.monthly), found.monthly, 0.0
    share = (evidence / target.unit - DOUBTFUL) / (SURE - DOUBTFUL)
    if not share > 0 or math.isnan(anomaly):
        return 0.0
    move = target.long_move if target.long_move == target.long_move else 0.0
    ordinary = origin.levels[FOUR_BLOCKS] + target.season + min(ahead / MOVE_TICKS, 1.0) * move
    share, centre, width = min(share, 1.0), ordinary + anomaly, 0.5 * target.unit + 0.2 * doubt
    opinion.expected += share * (centre - opinion.expected)
    for place in range(len(QUANTILES)):
        own = opinion.quantiles[place]
        opinion.quantiles[place] = own + share * (centre + width * LOGISTIC[place] - own)
    return float(share)
