"""What the flags say of a file and of the model to make of it, as typed values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from chaintree.tables.options import ReadOptions


@dataclass(frozen=True)
class TimeOptions:
    """Each of these says that the file holds time series."""

    time: str | None = None
    series: tuple[str, ...] = ()
    step: str | None = None
    aggregate: str | None = None
    step_start: str | None = None
    timezone: str | None = None
    holidays: tuple[str, ...] = ()
    past: tuple[str, ...] = ()
    seasons: list[int] | None = None
    max_series: int | None = None

    def first_flag(self) -> str | None:
        given = (each.name for each in fields(self) if getattr(self, each.name) != each.default)
        return next((f"--{name.replace('_', '-')}" for name in given), None)


@dataclass(frozen=True)
class ModelOptions:
    learner: str | None = None
    loss: str | None = None
    delta: float | None = None
    quantile: float | None = None
    roots: str | None = None
    bound: float | None = None
    horizon: float | None = None
    max_nodes: float | None = None
    seed: int | None = None
    label_ttl: float | None = None
    ranges: Mapping[str, dict[str, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class FileOptions:
    reading: ReadOptions
    timing: TimeOptions
    model: ModelOptions
    no_time: bool = False


@dataclass(frozen=True)
class FutureOptions:
    """What is known of the covariates beforehand."""

    future: str | None = None
    known: tuple[str, ...] = ()


@dataclass(frozen=True)
class PredictionOptions:
    coverage: float | None = None
    quantiles: tuple[float, ...] = ()
    explain: bool = False


@dataclass(frozen=True)
class UploadOptions:
    skip: int = 0
    run: str = ""
    only_new: bool = False
