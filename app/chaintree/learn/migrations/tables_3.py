"""Revision 2 to 3: `auto`, alone or as a lone series' expert. No prediction or interval moves.

All experts start awake, and the grove that follows the noise starts at a factor of 1. The records
are revision 3's own types: when a later revision changes one, spell it out here.
"""

import numpy as np

from chaintree.errors import DamagedModel
from chaintree.learn import states
from chaintree.learn.auto import effort, memory
from chaintree.learn.auto.experts import NOISE, NOISE_FACTOR
from chaintree.learn.experts.forest.memory import SETTINGS
from chaintree.learn.numerics.records import resized
from chaintree.learn.scaling.labels import LOUDEST, spell_factor
from chaintree.learn.snapshot import Arrays, Snapshot
from chaintree.learn.spec import Spec

# The new grove takes its factor to have been right on this many earlier rows. Without them, a burst
# of errors just after the upgrade would be all that it knew.
PRIOR_ROWS = 512


def migrate(snapshot: Snapshot) -> Snapshot:
    header, old = snapshot
    try:
        with np.errstate(all="ignore"):
            new = _labels(old) if "labels" in old else {}
            new |= _auto(old) if "auto.is_table" in old else {}
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedModel("the model is inconsistent: it is not of revision 2") from error
    return Snapshot(header, old | new)


def _labels(old: Arrays) -> Arrays:
    """Revision 2 believed half of any spell of noise. Find the spell that now does the same."""
    labels = old["labels"].copy()
    factor, low, high = 0.5 * (1.0 + float(labels["spell"][0])), 0.0, LOUDEST
    if factor != 1:
        for _ in range(60):
            middle = 0.5 * (low + high)
            low, high = (middle, high) if spell_factor(middle) < factor else (low, middle)
        labels["spell"] = high
    return {"labels": labels}


def _auto(old: Arrays) -> Arrays:
    fresh = memory.create(Spec())
    fresh.core["is_table"] = old["auto.is_table"]
    effort.choose_noise_inputs(fresh)
    head, trees, nodes = old["forest.head"][0], old["forest.trees"], old["forest.nodes"]

    groves = resized(old["forest.groves"], NOISE_FACTOR + 1)
    groves[NOISE_FACTOR] = fresh.forest.groves[NOISE_FACTOR]
    for field in SETTINGS:
        groves[field][NOISE] = fresh.forest.groves[field][NOISE]
    grove = groves[NOISE_FACTOR]
    added = fresh.forest.trees[grove.first : grove.end]
    added["capacity"] = np.minimum(added["capacity"], head.tree_limit)
    grove.first, grove.end = len(trees), len(trees) + len(added)
    grove.last_refit, grove.restarted_at = head.rows, max(head.rows - PRIOR_ROWS, 0)

    usage = resized(old["forest.usage"], len(groves))
    usage["exact"][NOISE_FACTOR] = usage["exact"][0]
    all_trees = resized(trees, grove.end)
    all_trees[grove.first :] = added
    return {
        "forest.groves": groves,
        "forest.trees": all_trees,
        "forest.nodes": resized(nodes, len(nodes) + len(added)),
        "forest.usage": usage,
        "forest.targets": resized(old["forest.targets"], len(groves)),
        "forest.links": resized(old["forest.links"], grove.end),
        **states.save(fresh.core["sleep"], "auto.sleep"),
        **states.save(fresh.core["autoregression_every"], "auto.autoregression_every"),
    }
