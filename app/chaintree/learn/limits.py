"""The limits on what one model is asked to hold."""

from dataclasses import dataclass

from chaintree.errors import InvalidInput
from chaintree.learn.observation import Row, shown
from chaintree.learn.series.time.places import place_fault
from chaintree.learn.spec import Spec


@dataclass(frozen=True)
class Limits:
    max_features: int = 1000
    max_name_length: int = 256
    max_value_length: int = 1024
    max_id_length: int = 256
    max_nodes: int = 25_000_000

    def check_spec(self, spec: Spec, is_stored: bool = False) -> None:
        """A model that `is_stored` may name places that this process's packages do not know."""
        if not is_stored and (fault := place_fault(spec)):
            raise InvalidInput(fault)
        if spec.max_nodes is not None and spec.max_nodes > self.max_nodes:
            raise InvalidInput(f"max_nodes: the limit is {self.max_nodes:,}")
        named = {"features": spec.features, "series": spec.series, "time": [spec.time or ""]}
        for field, names in named.items():
            if fault := self.fault_in(dict.fromkeys(names), None):
                raise InvalidInput(field + fault.removeprefix("x"))

    def fault_in(self, x: Row | None, id: str | None) -> str | None:
        """What is too long or too wide in one row, if anything."""
        if id is not None and len(id) > self.max_id_length:
            return f"id: longer than the limit of {self.max_id_length:,} characters"
        if x is None:
            return None
        if len(x) > self.max_features:
            return f"x: more than the limit of {self.max_features:,} features"
        for name, value in x.items():
            if len(name) > self.max_name_length:
                limit = self.max_name_length
                return f"x.{shown(name)}: the name is longer than the limit of {limit:,} characters"
            if type(value) is str and len(value) > self.max_value_length:
                limit = self.max_value_length
                return f"x.{shown(name)}: the text is longer than the limit of {limit:,} characters"
        return None
