"""What a caller asks of a forecaster. HTTP, the library and the clients all validate with this."""

from collections.abc import Sequence

from pydantic import BaseModel, Field

from chaintree.learn.features.values import spelled
from chaintree.learn.observation import Coverage, Levels, NamedRow, Number, Row, X
from chaintree.learn.spec import STRICT, Whole

MAX_STEPS = 10_000


class KnownRow(BaseModel):
    """Covariates that are known in advance, with the series and the time that they are for."""

    model_config = STRICT

    x: X


class ForecastQuery(BaseModel):
    model_config = STRICT

    steps: Whole = Field(ge=1, le=MAX_STEPS, description="How many steps to forecast.")
    series: list[NamedRow] | None = Field(
        None, description="The keys of the series. All if absent."
    )
    coverage: Coverage | None = Field(
        None, description="Asks for intervals that hold this share of the labels."
    )
    quantiles: Levels | None = None
    history: Whole = Field(
        0, ge=0, le=MAX_STEPS, description="Asks for up to so many of each series' latest values."
    )
    start: str | Number | None = Field(
        None, description="The first time to forecast. If absent, the step after a series' latest."
    )
    by: list[str] | None = Field(
        None, description="The series' features to keep. The rest are summed over."
    )
    cumulative: bool = Field(False, description="Makes each value the sum from the first step on.")
    explain: bool = Field(False, description="Asks for a baseline, and each covariate's effect.")

    @property
    def values_per_series(self) -> int:
        """The times and numbers in one series' forecast."""
        per_step = 2 + (0 if self.coverage is None else 2) + len(self.quantiles or ())
        return self.steps * per_step + 2 * self.history


Names = tuple[str, ...]  # one series' value of each of the series' features


def names_in(x: Row, features: Sequence[str]) -> Names:
    """The names of a row's series, in which 17, 17.0 and "17" are one."""
    return tuple(["" if (value := x.get(name)) is None else spelled(value) for name in features])
