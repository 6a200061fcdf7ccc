"""The names of the keys. The braces put all of a model's keys in one Cluster slot."""

from functools import lru_cache
from typing import NamedTuple

# No model can be named ".", so these share a slot with each other and a prefix with no model.
CATALOG_NAMES = "chaintree:catalog:{.}:names"
CATALOG_UNSETTLED = "chaintree:catalog:{.}:unsettled"
CATALOG_DUE = "chaintree:catalog:{.}:due"


class Keys(NamedTuple):
    """A model's keys, in the order in which `lua/prelude.lua` names them."""

    model: str
    journal: str
    ids: str
    waiting: str
    deadlines: str
    marks: str
    state: str
    nodes: str
    series: str
    next_state: str
    next_nodes: str
    next_series: str
    old_state: str
    old_nodes: str
    old_series: str
    next_ids: str
    next_waiting: str
    next_deadlines: str

    @property
    def core(self) -> tuple[str, ...]:
        """Those that exist for as long as the model does, so that a missing one is damage."""
        return self[:5]

    @property
    def marked(self) -> tuple[str, ...]:
        return self[:6]


@lru_cache(maxsize=1024)
def keys_of(name: str) -> Keys:
    prefix = f"chaintree:{{{name}}}:"
    return Keys(
        model=prefix + "model",
        journal=prefix + "journal",
        ids=prefix + "ids",
        waiting=prefix + "ids:waiting",
        deadlines=prefix + "ids:deadlines",
        marks=f"chaintree:marks:{{{name}}}",  # outside the prefix, as marks outlive their model
        state=prefix + "state",
        nodes=prefix + "nodes",
        series=prefix + "series",
        next_state=prefix + "next:state",
        next_nodes=prefix + "next:nodes",
        next_series=prefix + "next:series",
        old_state=prefix + "old:state",
        old_nodes=prefix + "old:nodes",
        old_series=prefix + "old:series",
        next_ids=prefix + "next:ids",
        next_waiting=prefix + "next:ids:waiting",
        next_deadlines=prefix + "next:ids:deadlines",
    )
