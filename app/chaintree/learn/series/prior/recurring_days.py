"""A day that has stood out far, and alike, in every year is a fact, which overrules the network.

Such days are too rare in the simulated series for the network to be as sure of them as it should.
"""

import math

import numpy as np

from chaintree.learn.losses import clip
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.elementary import log
from chaintree.learn.series.prior.network import QUANTILES, Opinion
from chaintree.learn.series.prior.origin import FOUR_BLOCKS, Origin
from chaintree.learn.series.prior.target import Target

# In the target's units, by which two years' anomalies are possibly chance, and surely not.
DOUBTFUL, SURE = 4.0, 7.0
# Over so many ticks, the year's own move from the origin to the target comes to count in full.
MOVE_TICKS = 30.0
LOGISTIC = np.array([log(level / (1 - level)) for level in QUANTILES])


@kernel
def overrule(origin: Origin, target: Target, ahead: int, opinion: Opinion) -> None:
    """Only where the network falls short of the anomaly."""
    found = origin.anniversaries
    evidence = abs(found.certain) / target.unit * math.sqrt(max(found.years - 1.0, 0.0))
    if not evidence > DOUBTFUL:
        return
    move = target.long_move if target.long_move == target.long_move else 0.0
    ordinary = origin.levels[FOUR_BLOCKS] + target.season + min(ahead / MOVE_TICKS, 1.0) * move
    # A day off has a level of its own, and a peak comes on top of its weekday.
    centre = ordinary + (found.outright if found.certain < 0 else found.usual)
    if (centre - opinion.mean) * found.certain > 0:
        share = clip((evidence - DOUBTFUL) / (SURE - DOUBTFUL), 0.0, 1.0)
        width = 0.5 * target.unit + 0.2 * abs(found.strongest - found.certain)
        opinion.mean += share * (centre - opinion.mean)
        for place in range(len(QUANTILES)):
            own = opinion.quantiles[place]
            opinion.quantiles[place] = own + share * (centre + width * LOGISTIC[place] - own)
