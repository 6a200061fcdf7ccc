"""What the flags ask of a forecast."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ForecastOptions:
    steps: int
    coverage: float | None = None
    plot: Path | None = None
