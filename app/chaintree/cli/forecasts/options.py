"""What the flags ask of a forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class SumOptions:
    by: tuple[str, ...] = ()
    total: bool = False
    cumulative: bool = False

    def kept(self, series: Sequence[str]) -> list[str] | None:
        """A forecast's `by`, spelled as the series' columns are."""
        from chaintree.errors import InvalidInput
        from chaintree.tables.names import listed, match_names

        if self.total and self.by:
            raise InvalidInput("--total and --by contradict each other")
        found = match_names(self.by, series)
        if unknown := [name for name in self.by if name not in found.values()]:
            there = f"they are named by {listed(series)}" if series else "there is only one"
            raise InvalidInput(f"--by: {listed(unknown)} does not name the series: {there}")
        return [series[at] for at in sorted(found)] if self.by or self.total else None


@dataclass(frozen=True)
class ForecastOptions:
    steps: int
    sums: SumOptions
    coverage: float | None = None
    quantiles: tuple[float, ...] = ()
    start: str | None = None
    explain: bool = False
    plot: Path | None = None
