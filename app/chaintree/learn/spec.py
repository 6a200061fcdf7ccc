"""What a model is asked to be. Every field is optional."""

import math
from operator import not_
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from chaintree.learn.features.durations import WEEK, parse_duration
from chaintree.learn.features.periods import Weeks
from chaintree.learn.features.times import HOW_TO_WRITE_TIMES, read_time

Aggregate = Literal["sum", "mean", "count"]
FeatureType = Literal["number", "category", "datetime", "ignore"]
LearnerName = Literal["auto", "adaptive", "chaining"]
LossName = Literal["squared", "absolute", "huber", "pinball", "logistic"]
Roots = Literal["leader", "zero", "grid"]

# A row under grid roots costs this many trees for each core node: about a millisecond in all.
MAX_GRID_SIZE = 4096
# Room for the first levels of every tree.
MIN_NODES = 1000
DEFAULT_MAX_SERIES = 100_000
# A series keeps a cycle's worth of values. This is room for a week of minutes, or a year of hours.
LONGEST_SEASON = 20_000
MOST_CALENDARS = 8
FORECASTER_FIELDS = (
    *("time", "series", "step", "seasons", "max_series", "time_optional"),
    *("timezone", "holidays", "aggregate", "step_start"),
)


def _whole(value: object) -> object:
    # JSON does not tell 2000 from 2000.0, and people write 1e6.
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _shortest_spelling(step: str) -> str:
    return str(parse_duration(step))  # so that specs with P7D and P1W are equal


def _readable_time(text: str) -> str:
    if read_time(text) is None:
        raise ValueError(f"should be a time at which a step begins; {HOW_TO_WRITE_TIMES}")
    return text


Whole = Annotated[int, BeforeValidator(_whole)]
FeatureName = Annotated[str, Field(min_length=1)]
Step = Annotated[str, AfterValidator(_shortest_spelling)]
Season = Annotated[Whole, Field(ge=2, le=LONGEST_SEASON)]
# Whether a zone or a country exists depends on the packages at hand, so a stored spec is not asked.
ZoneName = Annotated[str, Field(min_length=1, max_length=64)]
PlaceCode = Annotated[str, Field(min_length=1, max_length=64), AfterValidator(str.upper)]
Time = Annotated[str, Field(max_length=96), AfterValidator(_readable_time)]
STRICT = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, frozen=True)


class FeatureSpec(BaseModel):
    """What is known of one feature in advance."""

    model_config = STRICT

    type: FeatureType | None = Field(None, description="Read from the values if absent.")
    low: float | None = Field(None, description="The least value expected.")
    high: float | None = Field(None, description="The greatest value expected.")
    known_ahead: bool = Field(
        True,
        exclude_if=bool,  # workers of formats 1 and 2 do not know it
        description="If false, it comes only with the label, and forecasts use its past values.",
    )

    @model_validator(mode="after")
    def _box_is_sound(self) -> Self:
        if self.low is not None and self.high is not None and not self.low < self.high:
            raise ValueError("low must be below high")
        if (self.low, self.high) != (None, None) and self.type not in (None, "number"):
            raise ValueError(f"low and high are for numbers, not for type {self.type}")
        return self


class FileHabits(BaseModel):
    """How the file that a model first learned was written, so that later files are read alike."""

    model_config = STRICT

    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    missing: list[Annotated[str, Field(max_length=64)]] = Field([], max_length=32)
    # Workers of format 1 refuse these three, so they are written only where they say something.
    multipliers: bool = Field(False, exclude_if=not_, description="Whether 12K is 12,000.")
    notation: Annotated[str, Field(max_length=32)] | None = Field(
        None, exclude_if=not_, description="How a time is written as a number, such as YYYYWW."
    )
    time_columns: list[Annotated[str, Field(max_length=256)]] = Field(
        [], max_length=8, exclude_if=not_, description="The columns that together make the time."
    )
    weeks: Weeks | None = Field(None, exclude_if=not_, description="How weeks are numbered.")


class Spec(BaseModel):
    """A model's settings, fixed when it is made."""

    model_config = STRICT

    learner: LearnerName = "auto"
    loss: LossName = "squared"
    delta: float | None = Field(
        None, gt=0, le=1e100, description="huber only. Follows the errors' scale if absent."
    )
    quantile: float | None = Field(None, gt=0, lt=1, description="pinball only; 0.5 if absent.")
    features: dict[FeatureName, FeatureSpec] = {}
    roots: Roots = Field("leader", description="zero is for chaining, grid for adaptive.")
    bound: float | None = Field(
        None, gt=0, le=1e15, description="B: the function (its logit, for logistic) is within ±B."
    )
    horizon: Whole | None = Field(None, ge=1, le=10**10, description="The rows expected in all.")
    max_nodes: Whole | None = Field(None, ge=MIN_NODES, le=10**9, description="The memory cap.")
    seed: Whole = Field(0, ge=0, le=2**32 - 1)
    label_ttl: float = Field(
        WEEK, gt=0, le=520 * WEEK, description="Seconds that a prediction waits for its label."
    )
    files: FileHabits | None = Field(
        None, description="Set by `chaintree learn`. A forecaster reads its times in that order."
    )
    target: str | None = Field(
        None,
        min_length=1,
        max_length=256,
        exclude_if=lambda target: target is None,  # workers of format 1 do not know it
        description="What y is called, for display. Learning ignores it.",
    )
    time: FeatureName | None = Field(
        None, description="The feature that holds each row's datetime. It makes a forecaster."
    )
    series: list[FeatureName] = Field(
        [], max_length=16, description="The features that together name a series."
    )
    step: Step | None = Field(
        None, description="An ISO 8601 duration, such as PT1H or P1M. Found if absent."
    )
    seasons: list[Season] | None = Field(
        None, max_length=4, description="Cycle lengths in steps. Follow from the step if absent."
    )
    max_series: Whole = Field(
        DEFAULT_MAX_SERIES,
        ge=1,
        le=10**7,
        description="Past it, the series that has been silent longest is forgotten.",
    )
    time_optional: bool = Field(
        False, description="Accept a row with no time. It enters no series' history."
    )
    # Workers of formats 1 and 2 refuse these four, so they are written only if they say something.
    timezone: ZoneName | None = Field(
        None, exclude_if=not_, description="An IANA name. Times without an offset are local there."
    )
    holidays: list[PlaceCode] = Field(
        [],
        max_length=MOST_CALENDARS,
        exclude_if=not_,
        description="ISO 3166 codes of the countries or their parts whose public holidays matter.",
    )
    aggregate: Aggregate | None = Field(
        None, exclude_if=not_, description="Combines the rows of one series and step. Needs step."
    )
    step_start: Time | None = Field(
        None, exclude_if=not_, description="With aggregate: any time at which a step begins."
    )

    @model_serializer(mode="wrap")
    def _forecaster_fields_only_with_time(self, dump: SerializerFunctionWrapHandler) -> Any:
        """Workers of format 1 refuse a stored spec that has a field unknown to them."""
        fields = dump(self)
        if self.time is None:
            return {name: value for name, value in fields.items() if name not in FORECASTER_FIELDS}
        return fields

    @model_validator(mode="before")
    @classmethod
    def _median_by_default(cls, given: object) -> object:
        is_pinball = isinstance(given, dict) and given.get("loss") == "pinball"
        if isinstance(given, dict) and is_pinball and given.get("quantile") is None:
            return {**given, "quantile": 0.5}
        return given

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.delta is not None and self.loss != "huber":
            raise ValueError('delta needs loss "huber"')
        if self.quantile is not None and self.loss != "pinball":
            raise ValueError('quantile needs loss "pinball"')
        if self.roots == "zero" and self.learner != "chaining":
            raise ValueError('roots "zero" needs learner "chaining"')
        if self.roots == "grid" and self.learner != "adaptive":
            raise ValueError('roots "grid" needs learner "adaptive"')
        if self.roots == "grid" and (self.bound is None or self.horizon is None):
            raise ValueError('roots "grid" needs bound and horizon')
        if self.grid_size > MAX_GRID_SIZE:
            raise ValueError(
                f'roots "grid" would need {self.grid_size:,} trees for each cell, and the limit is '
                f'{MAX_GRID_SIZE:,}: lower bound or horizon, or use roots "leader"'
            )
        return self

    @model_validator(mode="after")
    def _forecaster_is_sound(self) -> Self:
        if self.time is None:
            for name in FORECASTER_FIELDS:
                if getattr(self, name) != Spec.model_fields[name].default:
                    raise ValueError(f"{name} needs time, the feature that holds the datetime")
            if self.past_only:
                raise ValueError("known_ahead needs time, the feature that holds the datetime")
            return self
        if self.learner != "auto":
            raise ValueError('time needs learner "auto"')
        if self.time in self.series:
            raise ValueError("series should not include the time feature")
        for name in ("series", "seasons", "holidays"):
            listed = getattr(self, name) or []
            if len(set(listed)) < len(listed):
                raise ValueError(f"{name} should list nothing twice")
        unknown = FeatureSpec()
        if self.features.get(self.time, unknown) not in (unknown, FeatureSpec(type="datetime")):
            raise ValueError('the time feature can only have the type "datetime"')
        for name in self.series:
            if self.features.get(name, unknown) not in (unknown, FeatureSpec(type="category")):
                raise ValueError('a series feature can only have the type "category"')
        return self

    @model_validator(mode="after")
    def _aggregate_is_sound(self) -> Self:
        if self.aggregate is None and self.step_start is not None:
            raise ValueError("step_start needs aggregate")
        if self.aggregate is not None and self.step is None:
            raise ValueError("aggregate needs step, such as PT1H or P1D")
        if self.aggregate is not None and self.time_optional:
            raise ValueError("aggregate needs every row's time, so time_optional must be false")
        if self.aggregate in ("sum", "count") and self.loss == "logistic":
            raise ValueError(f'aggregate "{self.aggregate}" gives totals, which are not 0 or 1')
        return self

    @property
    def past_only(self) -> list[str]:
        """The covariates that are not known ahead."""
        return sorted(name for name, feature in self.features.items() if not feature.known_ahead)

    @property
    def grid_size(self) -> int:
        """K, the chaining trees that each core node owns."""
        if self.roots != "grid" or self.bound is None or self.horizon is None:
            return 1
        return math.ceil(2 * self.bound * math.sqrt(self.horizon))
