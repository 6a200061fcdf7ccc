"""The shapes of what a model says about itself. Every number in them is finite."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from chaintree.learn.observation import Row

GivenType = Literal["number", "boolean", "category", "datetime", "ignore"]
NaiveRule = Literal["last_value", "seasonal_naive", "mean"]
NoticeKind = Literal["interleaved", "backwards", "unreadable_dates"]
AnomalyKind = Literal["spike", "drop", "shift", "stuck", "silent"]
SeriesOrder = Literal["key", "worst"]
SeriesKey = dict[str, str]  # the series' features and their values; empty for a lone series


class Regret(TypedDict):
    """Our total loss minus each comparator's on the same rows; null where it does not apply."""

    constant: float | None
    linear: float | None
    last_value: float | None  # for a forecaster, the series' own previous value
    seasonal_naive: NotRequired[float | None]  # a forecaster's: the series' value one cycle before
    best_pruning: float | None
    best_expert: float | None
    reference: float | None


class NaiveComparison(TypedDict, total=False):
    """The latest errors beside those of the naive rule that did best; null while too few."""

    naive_ratio: float | None  # ours over the rule's, under the model's loss: below 1 is better
    naive_rule: NaiveRule | None
    naive_z: float | None  # how far we are behind it, in standard errors


class Recent(NaiveComparison):
    """The errors of the latest `rows` predictions."""

    rows: int
    loss: float | None  # for each row
    rmse: float | None
    mae: float | None
    coverage: float | None


class HistoryPoint(TypedDict):
    n: int
    time: float  # seconds since the epoch
    loss: float
    regret: Regret


class Standing(TypedDict):
    n: int
    loss: float
    rmse: float | None
    mae: float | None
    recent: Recent
    regret: Regret
    history: list[HistoryPoint]
    coverage: float | None  # the share of labels that fell within their 90 % interval


class StepErrors(TypedDict):
    """A forecaster's errors at one distance, each made before its label was known."""

    steps: int
    n: int
    rmse: float | None
    mae: float | None
    naive_rmse: float | None
    seasonal_naive_rmse: float | None
    coverage: float | None  # of the 90 % interval


class RecentSteps(TypedDict):
    """A forecaster's errors one step ahead, over the latest `steps` of all its series."""

    steps: int
    naive_ratio: float | None  # ours over the better naive rule's
    coverage: float | None


class StepChange(TypedDict):
    """The latest time that a forecaster found another step, and so began to learn afresh."""

    earlier: str  # the step before
    n: int  # the rows learned by then
    values_lost: int  # that had no place on the new grid


class SeriesCounts(TypedDict):
    count: int
    forgotten: int  # to stay within `max_series`
    step: str | None  # an ISO 8601 duration; null until it is found
    seasons: list[int]
    recent: RecentSteps
    step_change: NotRequired[StepChange]


class Metrics(Standing):
    model: str | None
    labels_waiting: int
    nodes: int
    experts: dict[str, float]  # weights that sum to 1
    importance: dict[str, float]  # shares that sum to 1, largest first
    by_steps: NotRequired[list[StepErrors]]  # only a forecaster has these two
    series: NotRequired[SeriesCounts]


class Notice(TypedDict):
    """Something in the rows that this model handles badly, and what to do about it."""

    kind: NoticeKind
    message: str
    spec: NotRequired[dict[str, str | list[str]]]  # the fields of a spec that would serve


class Anomaly(TypedDict):
    """A label that its forecast did not allow for, or a series that has stopped."""

    n: int  # the rows learned, with this one
    key: SeriesKey | None  # null, like `time`, for a model without a time
    time: str | None  # ISO 8601. Of a silent series, the first step that it missed.
    y: float | None  # null for a silent series, like the numbers below
    prediction: float | None
    low: float | None  # of the 90 % interval
    high: float | None
    kind: AnomalyKind
    score: float | None  # the error over its expected size, with the sign of `y - prediction`


class AnomalyPage(TypedDict):
    anomalies: list[Anomaly]  # oldest first
    next: str  # the `after` that gives those that follow, now or later


class AnomalyCounts(TypedDict):
    counts: dict[AnomalyKind, int]  # over the model's life
    share: float  # of its series whose latest value is anomalous; 0 or 1 without a time


class Summary(TypedDict):
    """Enough to list a model without loading it."""

    n: int
    learner: str
    loss_name: str
    rmse: float | None
    mae: float | None
    loss: float
    recent: Recent
    trend: list[float]  # mean loss over successive stretches of its life, oldest first
    regret: Regret
    coverage: float | None
    nodes: int
    first_loss: float | None  # of the first row, which is predicted blind
    time: float | None  # of the last row learned
    first_time: NotRequired[float | None]  # of the first
    longest_pause: NotRequired[float]  # the seconds between two rows; an old pause fades
    feed_pause: NotRequired[float]
    started_afresh: NotRequired[list[str]]
    anomalies: NotRequired[AnomalyCounts]
    target: NotRequired[str | None]
    notices: NotRequired[list[Notice]]
    series: NotRequired[SeriesCounts]  # only a forecaster's


class FeatureReport(TypedDict):
    type: GivenType | None  # null for a declared feature that has had no value yet
    rows: int  # that had a value for it
    unreadable: int  # values not of its declared type, and text that is like a date but is none
    levels: list[str]  # a category's first few


class Outcome(TypedDict):
    """One of the latest predictions, beside what happened."""

    n: int
    time: float
    prediction: float
    y: float
    interval: tuple[float, float] | None


class CurvePoint(TypedDict):
    x: float | str | bool
    prediction: float
    interval: tuple[float, float] | None


class PruningCell(TypedDict):
    low: float
    high: float
    depth: int


class Curve(TypedDict):
    """The learned function along one feature, with the others held as in the last row learned."""

    feature: str
    type: GivenType
    held: Row
    points: list[CurvePoint]
    cells: list[PruningCell] | None  # the best pruning's cells along this line


class SeriesHistory(TypedDict):
    """A series' latest values, oldest first."""

    times: list[str]
    values: list[float]


class SeriesForecast(TypedDict):
    """The coming steps of one series, or of a total."""

    key: SeriesKey
    times: list[str]  # ISO 8601
    predictions: list[float]
    intervals: NotRequired[list[tuple[float, float] | None]]
    quantiles: NotRequired[dict[str, list[float | None]]]  # by level, such as "0.1"
    baseline: NotRequired[list[float]]  # with every covariate at its usual value, and no holiday
    effects: NotRequired[dict[str, list[float]]]  # with the baseline, they add up to the prediction
    history: NotRequired[SeriesHistory]


class SeriesReport(TypedDict):
    """One series, and its errors one step ahead."""

    key: SeriesKey
    n: int
    first: str  # ISO 8601
    last: str
    rmse: float | None
    mae: float | None
    naive_rmse: float | None
    error_ratio: float | None  # its recent error over its better naive rule's
    coverage: float | None  # of the 90 % interval


class SeriesPage(TypedDict):
    series: list[SeriesReport]
    total: int  # that match the search
    next: NotRequired[str]  # the `after` for the next page, if there is one
