"""The series at /metrics. They come from Redis and from the counters, so no model is loaded."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily as Counter
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.core import HistogramMetricFamily as Histogram
from prometheus_client.utils import floatToGoString

from chaintree.api.counters import BUCKETS, Counters
from chaintree.api.worker import Worker
from chaintree.errors import Unavailable
from chaintree.service.pacing import give_way
from chaintree.service.results import Gauges
from chaintree.service.status import STATES
from chaintree.store.inputs.status import InputStatus, input_streams

# Models whose series are written at one go: at most about a millisecond's work.
MODELS_AT_A_STRETCH = 50


class Series(NamedTuple):
    name: str
    meaning: str
    value: Callable[[Gauges], float | None]
    kind: type[Counter | Gauge] = Gauge

    def family(self, models: Sequence[Gauges]) -> Metric:
        family = self.kind(f"chaintree_model_{self.name}", self.meaning, labels=["model"])
        for gauges in models:
            if (value := self.value(gauges)) is not None:
                family.add_metric([gauges.model["name"]], value)
        return family


MODEL_SERIES = (
    Series("observations", "Observations learned.", lambda g: g.model["n"], Counter),
    Series("loss", "Total loss over all predictions.", lambda g: g.model["loss"]),
    Series("rmse", "Root mean squared error over all predictions.", lambda g: g.model["rmse"]),
    Series("mae", "Mean absolute error over all predictions.", lambda g: g.model["mae"]),
    Series("recent_loss", "Mean loss of late.", lambda g: g.model["recent"]["loss"]),
    Series("recent_rmse", "Root mean squared error of late.", lambda g: g.model["recent"]["rmse"]),
    Series("recent_mae", "Mean absolute error of late.", lambda g: g.model["recent"]["mae"]),
    Series("coverage_ratio", "Labels within their 90 % interval.", lambda g: g.model["coverage"]),
    Series(
        "recent_coverage_ratio",
        "Labels within their 90 % interval, of late.",
        lambda g: g.model["recent"]["coverage"],
    ),
    Series(
        "recent_naive_ratio",
        "Its error over the better naive rule's, of late.",
        lambda g: g.model["status"]["naive_ratio"],
    ),
    Series(
        "series",
        "Series that a forecaster holds.",
        lambda g: g.model["series"]["count"] if "series" in g.model else None,
    ),
    Series(
        "series_forgotten",
        "Series forgotten to stay within max_series.",
        lambda g: g.model["series"]["forgotten"] if "series" in g.model else None,
        Counter,
    ),
    Series("nodes", "Nodes in the model's trees.", lambda g: g.model["nodes"]),
    Series("labels_waiting", "Predictions that wait for a label.", lambda g: g.labels_waiting),
    Series("journal_length", "Entries in the journal.", lambda g: g.journal_entries),
    Series("journal_rows", "Rows learned since the last checkpoint.", lambda g: g.journal_rows),
    Series(
        "checkpoint_overdue_rows",
        "Rows learned since a checkpoint fell due.",
        lambda g: g.checkpoint_overdue_rows,
    ),
    Series(
        "last_learned_timestamp_seconds", "When it last learned a row.", lambda g: g.model["time"]
    ),
    Series(
        "lost_writes",
        "Times that Redis was found to have lost acknowledged rows.",
        lambda g: g.lost_writes,
        Counter,
    ),
    Series("damaged", "1 if it cannot be served.", lambda g: "problem" in g.model),
    Series(
        "checkpoint_failing",
        "1 if its last checkpoint did not fit in Redis, or would not load.",
        lambda g: "checkpoint_fault" in g.model,
    ),
)

# A name, its meaning, the field of `InputStatus` that it shows, and its kind.
STREAM_SERIES = (
    ("lag_entries", "Entries not yet consumed.", "lag_entries", Gauge),
    ("lag_seconds", "The age of the oldest entry not yet consumed.", "lag_seconds", Gauge),
    ("dead_letters", "Entries that could not be learned.", "dead_letters", Counter),
    ("lost_entries", "Entries removed before they were read.", "lost_entries", Counter),
    ("consumer_up", "1 while a consumer reads it.", "has_consumer", Gauge),
)


async def exposition(worker: Worker) -> bytes:
    """While Redis is away, all that is known without it."""
    parts = [_text(*_requests(worker.counters))]
    limit, total = worker.settings.max_metric_models, None
    with suppress(Unavailable):
        total = await worker.models.count()
        omitted = Gauge("chaintree_models_omitted", "Models with no series.", max(total - limit, 0))
        parts.append(_text(Gauge("chaintree_models", "Models in all.", total), omitted))
        parts += await _models(await worker.models.gauges(limit))
        parts.append(_text(*_streams(await input_streams(worker.models.connection))))
    parts.append(_text(Gauge("chaintree_redis_up", "1 if Redis answered.", total is not None)))
    return b"".join(parts)


async def _models(models: Sequence[Gauges]) -> list[bytes]:
    parts = []
    for family in (_statuses, _regrets, _anomalies, *(series.family for series in MODEL_SERIES)):
        heading = _text(family([]))
        parts.append(heading)
        for start in range(0, len(models), MODELS_AT_A_STRETCH):
            text = _text(family(models[start : start + MODELS_AT_A_STRETCH]))
            parts.append(text.removeprefix(heading))
            await give_way()
    return parts


def _statuses(models: Sequence[Gauges]) -> Metric:
    meaning = "1 for the model's present status, and 0 for the others."
    family = Gauge("chaintree_model_status", meaning, labels=["model", "status"])
    for gauges in models:
        for state in STATES:
            is_present = state == gauges.model["status"]["state"]
            family.add_metric([gauges.model["name"], state], is_present)
    return family


def _regrets(models: Sequence[Gauges]) -> Metric:
    meaning = "Total loss minus a comparator's on the same rows."
    family = Gauge("chaintree_model_regret", meaning, labels=["model", "comparator"])
    for gauges in models:
        for comparator, regret in gauges.model["regret"].items():
            if isinstance(regret, float | int):
                family.add_metric([gauges.model["name"], comparator], regret)
    return family


def _anomalies(models: Sequence[Gauges]) -> Metric:
    family = Counter("chaintree_model_anomalies", "Anomalies found.", labels=["model", "kind"])
    for gauges in models:
        if anomalies := gauges.model.get("anomalies"):
            for kind, count in anomalies["counts"].items():
                family.add_metric([gauges.model["name"], kind], count)
    return family


def _streams(streams: Sequence[InputStatus]) -> Iterator[Metric]:
    for name, meaning, field, kind in STREAM_SERIES:
        family = kind(f"chaintree_stream_{name}", meaning, labels=["stream"])
        for status in streams:
            family.add_metric([status.stream], getattr(status, field))
        yield family


def _requests(counters: Counters) -> list[Metric]:
    labels = ["route", "method"]
    counts = Counter("chaintree_http_requests", "Requests answered.", labels=[*labels, "status"])
    durations = Histogram(
        "chaintree_http_request_duration_seconds", "Time to begin the answer.", labels=labels
    )
    for route, method, by_status, within, seconds in counters.totals():
        for status, count in by_status.items():
            counts.add_metric([route, method, str(status)], count)
        buckets = list(zip(map(floatToGoString, BUCKETS), within, strict=True))
        durations.add_metric([route, method], buckets, seconds)
    return [counts, durations]


class _Families(NamedTuple):
    families: Sequence[Metric]

    def collect(self) -> Sequence[Metric]:
        return self.families


def _text(*families: Metric) -> bytes:
    return generate_latest(_Families(families))
