"""The experts that predict from a row's features. To add one, add a line to a table here.

A new expert changes the shapes of the mixtures' states, so models saved before it load only with a
new `LEARNER_REVISION` and a step in `migrations/`.
"""

from types import ModuleType
from typing import NamedTuple

from chaintree.learn.auto.inputs import FIRST_FEATURE
from chaintree.learn.experts import network
from chaintree.learn.experts.forest.state import AVERAGED, BOOSTED, MAX_DEPTH, REFITTED, Settings

# Components of any kind, by the name that `metrics()` shows. `extras.py` has what they must offer.
# The name also prefixes the saved arrays. Add at the end: `served.py` keeps advice by position.
EXTRAS: dict[str, ModuleType] = {
    "network": network,
}


class GroveExpert(NamedTuple):
    line_share: float  # the grove learns the label less this share of the linear model's prediction
    settings: Settings


def _grove(name: str, kind: int, line_share: float = 0.0, **settings: float) -> GroveExpert:
    return GroveExpert(line_share, Settings(name, kind, first_input=FIRST_FEATURE, **settings))  # type: ignore[arg-type]


# The settings were chosen once, over many streams, and are the same for every model.
# Order matters: see LABELS below. Drift detection compares the young grove with those before it.
# fmt: off
GROVES = (
    _grove("averaged", AVERAGED, trees=3, depth=MAX_DEPTH, min_rows=6, longest_wait=60, tries=8,
           prior=8.0, drift=1e-5),
    _grove("residual", AVERAGED, line_share=1.0, trees=3, depth=MAX_DEPTH, min_rows=8,
           longest_wait=120, tries=8, prior=1.0, drift=1e-5),
    _grove("boosted", BOOSTED, trees=5, depth=12, longest_wait=720, tries=8, prior=0.03,
           drift=3e-6),
    _grove("young", AVERAGED, trees=2, depth=12, min_rows=6, longest_wait=24, tries=8, prior=2.0,
           drift=1e-3),
    # Trees cannot draw a slope, and the line's early errors are noise to them: half does best.
    _grove("refitted", REFITTED, line_share=0.5, trees=20, depth=10, tries=24, refits=48,
           sample=1024, prior=0.07, kept_share=0.97, learning_rate=0.25),
)
# These see recent rows too, and serve later steps of the pipeline.
LATER_GROVES = (
    # It keeps the corrector's targets in the window. Only a model from revision 1 has trees in it.
    Settings("near", BOOSTED, trees=0, min_rows=32, longest_wait=400, tries=8, prior=0.004,
             root_prior=0.004, drift=1e-6),
    # The centre's mean absolute error. Only a model from before revision 3 has cuts in it.
    Settings("noise", AVERAGED, trees=1, depth=0, drift=1e-6),
    # It moves the calibrated prediction locally, by Newton steps on the loss.
    Settings("tail", BOOSTED, trees=8, min_rows=32, longest_wait=400, tries=8, prior=0.002,
             root_prior=0.002, drift=1e-6),
    # The logarithm of a factor on the mean error: where the noise is larger, and where smaller.
    Settings("noise_factor", REFITTED, trees=8, depth=4, min_rows=64, tries=16, refits=24,
             sample=1024, prior=0.005, kept_share=0.99, learning_rate=0.5,
             first_input=FIRST_FEATURE),
)
# fmt: on
LINE_SHARES = tuple(grove.line_share for grove in GROVES)

_NUMBERS = [settings.name for settings in (*(grove.settings for grove in GROVES), *LATER_GROVES)]
# Indices in the forest, where the later groves follow those of the base.
BASE_GROVES = len(GROVES)
YOUNG, REFITTED_GROVE, CORRECTING_GROVE, NOISE, TAIL, NOISE_FACTOR = map(
    _NUMBERS.index, ("young", "refitted", "near", "noise", "tail", "noise_factor")
)
NAMES = ["line", *(f"{grove.settings.name}_grove" for grove in GROVES), "neighbours", *EXTRAS]
# The first grove keeps the labels themselves in the window. The first two have the deepest trees.
LABELS, DEEP_GROVES = 0, 2
