"""What the service answers."""

from collections.abc import Sequence
from typing import NamedTuple, NotRequired

from typing_extensions import TypedDict

from chaintree.learn.notices import AnswerNotice
from chaintree.learn.observation import Row
from chaintree.learn.reports import FeatureReport, Notice, SeriesForecast, Summary
from chaintree.learn.spec import Spec
from chaintree.service.status import State, Status

Interval = tuple[float, float] | None


class Updated(NamedTuple):
    n: int
    predictions: list[float | None]  # None where it can no longer be known, as for a duplicate
    duplicates: int
    unknown: Sequence[int] = ()  # the places of the labels that were skipped


class Forgotten(NamedTuple):
    """The counts are None for a repeat, and if the worker had to load the model again."""

    n: int
    series: int | None
    values: int | None


class Served(TypedDict):
    id: str
    x: Row
    prediction: float
    interval: Interval  # None unless a coverage was asked for


class Predicted(NamedTuple):
    n: int
    predictions: list[float]
    intervals: list[Interval] | None  # None unless a coverage was asked for
    quantiles: list[dict[str, float | None]] | None = None
    baseline: list[float] | None = None
    effects: list[dict[str, float]] | None = None
    notices: Sequence[AnswerNotice] = ()


class Forecasted(NamedTuple):
    n: int
    step: str | None
    forecasts: list[SeriesForecast]
    next: str | None  # the `after` of the next page
    notices: Sequence[AnswerNotice] = ()


class Description(TypedDict):
    name: str
    n: int
    spec: Spec
    features: dict[str, FeatureReport]
    latest_row: Row
    notices: list[Notice]
    nodes: int
    labels_waiting: int
    forgets: int  # since it was made or imported; they leave `n` as it is
    lost_writes: int  # how often a worker has found that Redis lost rows that it had acknowledged
    status: Status
    checkpoint_fault: NotRequired[str]  # why its last checkpoint was not written
    started_afresh: NotRequired[list[str]]  # the parts that were beyond repair when it was opened


class Listed(Summary):
    """`n` is current. The other figures may be a few seconds old."""

    name: str
    status: Status
    problem: NotRequired[str]  # why the model cannot be served; its figures are then blank
    checkpoint_fault: NotRequired[str]


class Page(TypedDict):
    models: list[Listed]
    next: NotRequired[str]  # the `after` of the next page
    total: int
    states: NotRequired[dict[State, int]]  # how many are in each; only in the order of status


class Gauges(NamedTuple):
    """A model as monitoring sees it."""

    model: Listed
    journal_entries: int  # the stream's length; an entry holds the rows of one round trip
    journal_rows: int  # rows since the last checkpoint, which a new worker must replay
    labels_waiting: int
    lost_writes: int
    checkpoint_overdue_rows: int  # learned since a checkpoint fell due; soon 0 again when healthy
