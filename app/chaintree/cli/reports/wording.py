"""Our error beside another's, in words.

>>> standing(3.0, 4.0), difference(3.0, 4.0)
('better than', '25% lower')
>>> standing(4.04, 4.0), difference(4.04, 4.0)
('about as good as', '1% higher')
"""

import math

_LEVEL = 0.02  # errors this close are about as good
LEAST_CHANGE = 0.005  # what rounds to 1%


def standing(ours: float, theirs: float) -> str:
    if math.isclose(ours, theirs, rel_tol=_LEVEL):
        return "about as good as"
    return "better than" if ours < theirs else "worse than"


def difference(ours: float, theirs: float) -> str:
    if math.isclose(ours, theirs, rel_tol=LEAST_CHANGE):
        return "the same"
    if ours < theirs:
        return f"{1 - ours / theirs:.0%} lower"
    return f"{ours / theirs - 1:.0%} higher" if ours < 10 * theirs else "far higher"
