"""The spec as named parameters, which is how River and scikit-learn clone and tune a model."""

import inspect
from collections.abc import Sequence
from typing import Any

from chaintree.regressor import Regressor


class Settings:
    # For an estimator that was pickled before there were these.
    timezone: str | None = None
    holidays: Sequence[str] | None = None
    aggregate: str | None = None
    step_start: str | None = None

    def __init__(
        self,
        learner: str = "auto",
        loss: str = "squared",
        *,
        delta: float | None = None,
        quantile: float | None = None,
        features: dict[Any, Any] | None = None,
        roots: str = "leader",
        bound: float | None = None,
        horizon: int | None = None,
        max_nodes: int | None = None,
        seed: int | None = 0,
        time: str | None = None,
        series: Sequence[str] | None = None,
        step: str | None = None,
        seasons: Sequence[int] | None = None,
        max_series: int | None = None,
        time_optional: bool = False,
        timezone: str | None = None,
        holidays: Sequence[str] | None = None,
        aggregate: str | None = None,
        step_start: str | None = None,
    ) -> None:
        self.learner = learner
        self.loss = loss
        self.delta = delta
        self.quantile = quantile
        self.features = features
        self.roots = roots
        self.bound = bound
        self.horizon = horizon
        self.max_nodes = max_nodes
        self.seed = seed
        self.time = time
        self.series = series
        self.step = step
        self.seasons = seasons
        self.max_series = max_series
        self.time_optional = time_optional
        self.timezone = timezone
        self.holidays = holidays
        self.aggregate = aggregate
        self.step_start = step_start

    def _new_regressor(self) -> Regressor:
        given = {name: getattr(self, name) for name in inspect.signature(Settings).parameters}
        return Regressor(**{name: value for name, value in given.items() if value is not None})
