"""The requests and answers of the HTTP interface, which the routes and the client share."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from typing_extensions import TypedDict

from chaintree.learn.forecast_query import ForecastQuery, KnownRow
from chaintree.learn.forecast_rows import forecast_rows
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.observation import Coverage, Id, Levels, ModelName, Observation, Query, Row
from chaintree.learn.reports import (
    Anomaly,
    AnomalyCounts,
    Curve,
    FeatureReport,
    Notice,
    Outcome,
    Recent,
    Regret,
    SeriesCounts,
    SeriesForecast,
)
from chaintree.learn.spec import STRICT, Whole

Interval = tuple[float, float]
Quantiles = dict[str, float | None]  # by level, such as "0.1"

MODEL_FILE = "application/octet-stream"
LARGEST_PAGE = 10_000
_COVERAGE = "Asks for an interval that holds this share of the labels."
_NOTICES = "What it handles badly in its rows, with the remedy."
_CHECKPOINT_FAULT = "Why its last checkpoint was not saved, if it was not."
_STARTED_AFRESH = "The parts that an upgrade found beyond repair."
_DOUBTS = "Why this answer deserves doubt. Absent if there is no reason."
_EXPLAIN = "Asks for a baseline, and each feature's effect. They add up to the prediction."
_QUANTILES = "Asks for the label's quantiles at these levels."
_SKIP_UNKNOWN = "Leaves out labels whose ids are not waiting, and lists them in `unknown`."
_UNKNOWN = "Only with `skip_unknown`: the places of the labels that were left out, from 0."


class OneUpdate(Observation):
    """A row and its label, or the label for the earlier prediction with this `id`."""

    model: ModelName
    skip_unknown: bool = Field(False, description=_SKIP_UNKNOWN)


class BatchUpdate(BaseModel):
    """Observations that are learned in order, and accepted or refused whole."""

    model_config = STRICT

    model: ModelName
    observations: list[Observation]
    skip_unknown: bool = Field(False, description=_SKIP_UNKNOWN)


class OneQuery(Query):
    """A row to predict."""

    model: ModelName
    coverage: Coverage | None = Field(None, description=_COVERAGE)
    quantiles: Levels | None = Field(None, description=_QUANTILES)
    explain: bool = Field(False, description=_EXPLAIN)


class BatchQuery(BaseModel):
    """Rows to predict, all from the same state of the model."""

    model_config = STRICT

    model: ModelName
    observations: list[Query]
    coverage: Coverage | None = Field(None, description=_COVERAGE)
    quantiles: Levels | None = Field(None, description=_QUANTILES)
    explain: bool = Field(False, description=_EXPLAIN)


class ForecastRequest(ForecastQuery):
    """The next steps of some series, or of a page of all."""

    model: ModelName
    observations: list[KnownRow] | None = Field(
        None, description="Covariates known in advance, matched by series and time."
    )
    after: str | None = Field(None, description="The `next` of the page before.")
    limit: Whole | None = Field(None, ge=1, le=LARGEST_PAGE, description="The series in a page.")


class ForgetRequest(ForgetQuery):
    """Series to remove, or a stretch of time whose values go. At least one field of the three."""

    id: Id | None = Field(None, description="Makes the request safe to repeat.")


class Doubt(TypedDict):
    """A notice on one answer. A later version of the service may add kinds."""

    kind: str
    message: str


class Explanation(TypedDict):
    """The baseline and the effects add up to the prediction."""

    prediction: float
    baseline: float  # with every feature at its usual value
    effects: dict[str, float]


class Answer(BaseModel):
    # A later version of the service may add fields, and this client must go on working.
    model_config = ConfigDict(frozen=True, extra="ignore")


class ModelAnswer(Answer):
    model: str
    n: int = Field(description="How many observations the model has learned.")


class Update(ModelAnswer):
    """What became of one observation."""

    prediction: float | None = Field(
        description="What the model said before it learned the row. Null for a duplicate."
    )
    duplicate: bool = Field(description="Whether this id had been learned already.")
    unknown: list[int] = Field([], description=_UNKNOWN)


class Updates(ModelAnswer):
    """What became of a batch."""

    predictions: list[float | None] = Field(
        description="What the model said before it learned each row. Null for a duplicate."
    )
    duplicates: int = Field(description="How many of the ids had been learned already.")
    unknown: list[int] = Field([], description=_UNKNOWN)


class Prediction(ModelAnswer):
    """The prediction for one row."""

    prediction: float
    interval: Interval | None = Field(
        None, description="Only with `coverage`. Null while too few rows are known."
    )
    quantiles: Quantiles | None = Field(None, description="Only with `quantiles`, by level.")
    baseline: float | None = Field(None, description="Only with `explain`.")
    effects: dict[str, float] | None = Field(None, description="Only with `explain`, by feature.")
    notices: list[Doubt] = Field([], description=_DOUBTS)


class Predictions(ModelAnswer):
    """The predictions for a batch, in its order."""

    predictions: list[float]
    intervals: list[Interval | None] | None = Field(None, description="Only with `coverage`.")
    quantiles: list[Quantiles] | None = Field(None, description="Only with `quantiles`.")
    baseline: list[float] | None = Field(None, description="Only with `explain`.")
    effects: list[dict[str, float]] | None = Field(None, description="Only with `explain`.")
    notices: list[Doubt] = Field([], description=_DOUBTS)


class Served(Answer):
    """What was predicted for a row that still waits for its label."""

    id: str
    x: Row
    prediction: float
    interval: Interval | None


class Forecasts(ModelAnswer):
    """The steps after each series' own latest one."""

    step: str | None = Field(description="An ISO 8601 duration. Null until it has been found.")
    forecasts: list[SeriesForecast]
    next: str | None = Field(None, description="The `after` for the next page, if there is one.")
    notices: list[Doubt] = Field([], description=_DOUBTS)

    def rows(self, time: str = "time") -> list[dict[str, Any]]:
        """One dict for each series and step, for a data frame. `time` names the times' column."""
        return forecast_rows(self.forecasts, time)


class Status(Answer):
    """How a model is doing, judged from its latest rows."""

    state: str = Field(
        description="damaged, unsaved, silent, anomalous, worse_than_naive, intervals_miss, "
        "learning or good."
    )
    reason: str
    advice: str | None = Field(description="What to do. Null if there is nothing to do.")
    naive_ratio: float | None = Field(description="Its recent error over the better naive rule's.")
    coverage: float | None = Field(description="Of its recent 90 % intervals.")


class Description(Answer):
    """A model's settings, its size, and the type that each feature was given."""

    name: str
    n: int
    spec: dict[str, Any] = Field(description="As `PUT /models/{name}` takes it, with its defaults.")
    features: dict[str, FeatureReport]
    latest_row: Row = Field({}, description="The features of the last row learned.")
    notices: list[Notice] = Field([], description=_NOTICES)
    nodes: int
    labels_waiting: int
    lost_writes: int = Field(
        description="How often Redis was found to have lost acknowledged rows."
    )
    forgets: int = Field(0, description="How often it has been told to forget. `n` stays the same.")
    status: Status | None = None
    checkpoint_fault: str | None = Field(None, description=_CHECKPOINT_FAULT)
    started_afresh: list[str] = Field([], description=_STARTED_AFRESH)


class Listing(Answer):
    """A model at a glance. `n` is current; the rest is as of its last checkpoint."""

    name: str
    n: int
    learner: str
    loss_name: str
    loss: float
    first_loss: float | None = Field(None, description="The part of `loss` that row 1 cost.")
    rmse: float | None
    mae: float | None
    recent: Recent
    regret: Regret
    coverage: float | None
    trend: list[float] = Field(description="The mean loss over stretches of its life.")
    nodes: int
    time: float | None = Field(description="Of the last row learned, in seconds since the epoch.")
    first_time: float | None = Field(None, description="Of the first row learned.")
    longest_pause: float = Field(0, description="Seconds between two rows. An old pause fades.")
    feed_pause: float | None = Field(None, description="The same, in a feed after a long pause.")
    target: str | None = None
    notices: list[Notice] = Field([], description=_NOTICES)
    series: SeriesCounts | None = Field(None, description="Only for a forecaster.")
    anomalies: AnomalyCounts | None = None
    status: Status | None = None
    problem: str | None = Field(None, description="Why it cannot be served, if it cannot.")
    checkpoint_fault: str | None = Field(None, description=_CHECKPOINT_FAULT)
    started_afresh: list[str] = Field([], description=_STARTED_AFRESH)


class Listings(Answer):
    """A page of models, in the order that was asked for."""

    models: list[Listing]
    next: str | None = Field(None, description="The `after` for the next page, if there is one.")
    total: int
    states: dict[str, int] | None = Field(
        None, description="How many are in each state. Only with `order=status`."
    )


class Outcomes(Answer):
    """A model's latest predictions beside what happened, oldest first."""

    model: str
    predictions: list[Outcome]


class ModelCurve(Curve):
    """The learned function along one feature, with the others held as in the last row learned."""

    model: str


class Anomalies(Answer):
    """A model's latest anomalies, oldest first."""

    anomalies: list[Anomaly]
    next: str = Field(description="The `after` that gives those that follow, now or later.")


class Forgotten(ModelAnswer):
    """What a `forget` removed. The counts are null for a repeated id, or if they are not known."""

    series: int | None
    values: int | None


class Stored(Answer):
    """The model that a `PUT` made or found."""

    name: str
    created: bool = Field(description="False if a model of this name was there already.")


class Health(Answer):
    status: str


class Problem(Answer):
    """Why a request was refused."""

    detail: str = Field(description="The field and row at fault, and the remedy.")
    error: str = Field(description="The name of the exception that the Python client raises.")
    rows: list[int] = Field(description="A batch's rows at fault, counted from 0.")
