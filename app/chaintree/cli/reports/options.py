"""What the flags ask of an evaluation."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class EvaluationOptions:
    steps: int | None = None  # of a backtest
    delay: int = 0
    as_json: bool = False
    plot: Path | None = None
