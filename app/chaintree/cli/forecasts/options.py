"""What the flags ask of a forecast."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from chaintree.errors import InvalidInput

if TYPE_CHECKING:  # the rest are imported late, as they would slow down --help
    from chaintree.learn.forecast_query import ForecastQuery
    from chaintree.learn.spec import Spec


@dataclass(frozen=True)
class SumOptions:
    by: tuple[str, ...] = ()
    total: bool = False
    cumulative: bool = False

    def kept(self, series: Sequence[str]) -> list[str] | None:
        """A forecast's `by`, spelled as the series' columns are."""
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

    def query(self, spec: "Spec") -> "ForecastQuery":
        from chaintree.learn.forecast_query import ForecastQuery

        return ForecastQuery(
            steps=self.steps,
            coverage=self.coverage,
            quantiles=list(self.quantiles) or None,
            start=self.start,
            by=self.sums.kept(spec.series),
            cumulative=self.sums.cumulative,
            explain=self.explain,
        )
