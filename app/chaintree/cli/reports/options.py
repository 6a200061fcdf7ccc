"""What the flags ask of an evaluation."""

from dataclasses import dataclass
from pathlib import Path

from chaintree.cli.forecasts.options import SumOptions


@dataclass(frozen=True)
class EvaluationOptions:
    sums: SumOptions
    steps: int | None = None  # of a backtest
    origins: int | None = None
    quantiles: tuple[float, ...] = ()
    forecasts: Path | None = None
    delay: int = 0
    as_json: bool = False
    plot: Path | None = None
