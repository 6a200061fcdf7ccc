"""A model in this process: what the service does, with no server."""

import os
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import TypeAdapter

from chaintree.errors import InvalidInput, TooLarge
from chaintree.intake.batches import to_numbers, to_weights
from chaintree.intake.checks import RowChecks, refuse
from chaintree.intake.rows import plain_number, plain_value, to_number
from chaintree.intake.settings import (
    forecast_query,
    forget_query,
    frame_maker,
    listed_keys,
    plain_spec,
    quantile_levels,
)
from chaintree.learn import archive
from chaintree.learn.forecast_rows import forecast_rows
from chaintree.learn.limits import Limits
from chaintree.learn.model import Model
from chaintree.learn.notices import AnswerNotice
from chaintree.learn.numerics.records import Floats
from chaintree.learn.observation import Ahead, Coverage, Entry, Row, Weight, validated
from chaintree.learn.predictions import Predictions, effects_by_row
from chaintree.learn.reports import (
    Anomaly,
    FeatureReport,
    Metrics,
    Notice,
    SeriesOrder,
    SeriesReport,
)
from chaintree.learn.spec import Spec
from chaintree.messages import Explanation, Quantiles
from chaintree.saving import write_whole
from chaintree.warner import Warner, is_quiet

Interval = tuple[float, float] | None

# In a loop of predicting and learning, nothing is strange before so many rows.
SETTLED_ROWS = 100

_LIMITS = Limits()
_AHEAD: TypeAdapter[int] = TypeAdapter(Ahead)
_AHEADS: TypeAdapter[list[int]] = TypeAdapter(list[Ahead])
_WEIGHT: TypeAdapter[float] = TypeAdapter(Weight)
_ORDER: TypeAdapter[SeriesOrder] = TypeAdapter(SeriesOrder)
_COVERAGE: TypeAdapter[float] = TypeAdapter(Coverage)


class Regressor:
    """Predicts a number from a stream of rows, and learns from each label as it comes.

    The keywords are the spec's fields, and all are optional: `learner`, `loss`, `delta`,
    `quantile`, `features`, `roots`, `bound`, `horizon`, `max_nodes`, `seed` and `label_ttl`.
    `time` makes it a forecaster, with `series`, `step`, `seasons`, `max_series`, `timezone`,
    `holidays`, `aggregate` and `step_start`.

    It gives the same numbers as the service on the same rows. Threads may share one: they take
    turns. Input that is refused raises `InvalidInput`, and changes nothing.

    >>> model = Regressor()
    >>> for day in range(600):
    ...     temp = day * 7 % 30
    ...     _ = model.learn_one({"temp": temp}, 100 + 2 * temp)
    >>> round(model.predict_one({"temp": 20}), -1)
    140.0
    >>> model.metrics()["regret"]["constant"] < 0
    True
    """

    def __init__(self, **spec: Any) -> None:
        self._adopt(Model(_checked_spec(spec)))

    @property
    def n(self) -> int:
        """The rows learned."""
        return self._model.n

    @property
    def spec(self) -> dict[str, Any]:
        """The settings, with their defaults filled in: `Regressor(**spec)` starts afresh."""
        return self._model.spec.model_dump()

    def learn_one(
        self, x: Any, y: Any = ..., *, reference: Any = None, weight: Any = None
    ) -> float:
        """Learn one row, and return what was predicted for it before its label was seen.

        `reference` is what some other predictor said. It is scored, and never learned from.
        The row counts for about `weight` like rows in learning, and once in the scores.
        A forecaster takes None or NaN for a value that is not known, and one that counts its
        rows needs no `y`.
        """
        row, label = self._checks.checked_row(x), self._checks.label(y)
        if reference is not None:
            reference = plain_value(reference)
            reference = None if reference is None else to_number(reference, "reference")
        weight = 1.0 if weight is None else _weight(weight)
        with self._lock:
            self._checks.check_one(row, label)
            self._warner.note_learning()
            self._model.resolve_facts((row,))
            return self._model.learn_one(row, label, time.time(), reference, weight)

    def learn_many(
        self, X: Any, y: Any = None, *, reference: Any = None, weight: Any = None
    ) -> Floats:
        """The same as `learn_one` on each row in turn, but faster, and refused or learned whole."""
        batch = self._checks.batch(X)
        labels = self._checks.labels(y, len(batch))
        if reference is not None:
            reference = to_numbers(reference, "reference", len(batch), gaps=True)
        weights = to_weights(1.0 if weight is None else weight, len(batch))
        columns = batch.columns()
        with self._lock:
            self._warner.note_learning()
            if columns and len(batch) and self._checks.admits(columns, labels):
                self._model.resolve_facts(columns)
                return self._model.learn_columns(columns, labels, time.time(), reference, weights)
            rows = batch.rows()
            self._checks.check_many(rows, labels)
            self._model.resolve_facts(rows)
            return np.array(self._model.learn(_entries(rows, labels, reference, weights)), float)

    def predict_one(self, x: Any, ahead: int = 1) -> float:
        """`ahead` says how many rows after the last learned one this one comes."""
        row, ahead = self._checks.checked_row(x), _one_ahead(ahead)
        with self._lock:
            self._checks.check_query(row)
            prediction = self._model.predict_one(row, ahead)
            notices = self._notices_on((row,), None)
        if notices:
            self._warner.warn(notices)
        return prediction

    def predict_many(self, X: Any, ahead: Any = 1) -> Floats:
        """`ahead` is one number, or one for each row."""
        with self._predicted(*self._queries(X, ahead)) as said:
            return np.array(said.predictions, float)

    def interval_one(self, x: Any, coverage: float = 0.9, ahead: int = 1) -> Interval:
        """Where the label falls with this chance. None while too few rows are known."""
        coverage = _coverage(coverage)
        with self._predicted(*self._query(x, ahead)) as said:
            return said.intervals(coverage)[0]

    def interval_many(self, X: Any, coverage: float = 0.9, ahead: Any = 1) -> list[Interval]:
        coverage = _coverage(coverage)
        with self._predicted(*self._queries(X, ahead)) as said:
            return said.intervals(coverage)

    def quantiles_one(self, x: Any, quantiles: Iterable[float], ahead: int = 1) -> Quantiles:
        """The label's quantiles, as `{"0.1": y}`. Each is None while too few rows are known."""
        levels = quantile_levels(quantiles)
        with self._predicted(*self._query(x, ahead)) as said:
            return said.by_level(levels)[0]

    def quantiles_many(self, X: Any, quantiles: Iterable[float], ahead: Any = 1) -> list[Quantiles]:
        levels = quantile_levels(quantiles)
        with self._predicted(*self._queries(X, ahead)) as said:
            return said.by_level(levels)

    def explain_one(self, x: Any, ahead: int = 1) -> Explanation:
        """The prediction, as a baseline and the effect of each feature, which add up to it."""
        rows, ahead = self._query(x, ahead)
        with self._predicted(rows, ahead) as said:
            explained = self._model.explain(rows, ahead)
        return Explanation(
            prediction=said.predictions[0],
            baseline=explained.baseline[0],
            effects=effects_by_row(explained)[0],
        )

    def forecast(
        self,
        steps: int,
        X: Any = None,
        *,
        series: Any = None,
        coverage: float | None = None,
        quantiles: Iterable[float] | None = None,
        start: Any = None,
        by: Any = None,
        cumulative: bool = False,
        explain: bool = False,
        like: Any = None,
    ) -> list[dict[str, Any]] | Any:
        """A forecaster's next `steps` for each series: a dict for each, or a frame `like` a table.

        `X` has covariates known in advance, matched by series and time. `series` names the series
        to forecast, all by default, and `start` the first time. `by` keeps those of the series'
        features and sums over the rest; `cumulative` sums over the steps. `explain` adds a
        baseline, and each covariate's effect.
        """
        spec, frames = self._model.spec, frame_maker(like)
        query = forecast_query(
            steps,
            listed_keys(series),
            spec.series,
            coverage,
            quantiles,
            start=start,
            by=by,
            cumulative=cumulative,
            explain=explain,
        )
        known = [] if X is None else self._checks.batch(X).rows()
        with self._lock:
            answer = self._model.forecast_job(query).run(known, refuse=refuse)
        self._warner.warn(answer.notices)
        rows = forecast_rows(answer.forecasts, spec.time or "")
        kept = spec.series if query.by is None else query.by
        return rows if frames is None else frames.frame(rows, kept, spec.time or "")

    def anomalies(self) -> list[Anomaly]:
        """The last 1,000 labels that their forecasts did not allow for, oldest first."""
        with self._lock:
            return self._model.anomalies()["anomalies"]

    def forget(self, series: Any = None, start: Any = None, end: Any = None) -> dict[str, int]:
        """Remove these series, or only their values from `start` to `end`, both inclusive.

        A key may be partial. It returns `n`, and how many `series` and `values` went.
        """
        query = forget_query(listed_keys(series), self._model.spec.series, start, end)
        with self._lock:
            if fault := self._model.forget_fault(query):
                raise InvalidInput(fault)
            gone, values = self._model.forget(query)
            return {"n": self._model.n, "series": gone, "values": values}

    def series(self, search: str = "", *, order: SeriesOrder = "key") -> list[SeriesReport]:
        """A forecaster's series whose names hold `search`, each with its errors one step ahead."""
        order = validated(_ORDER.validate_python, order, "order")
        with self._lock:
            return self._model.series(search, None, self._model.spec.max_series, order)["series"]

    def notices(self) -> list[Notice]:
        """What the model handles badly in its rows, such as several series without `time`."""
        with self._lock:
            return self._model.notices()

    def metrics(self) -> Metrics:
        """Errors, regrets and their history, as the service's metrics route gives them."""
        with self._lock:
            return self._model.metrics()

    def features(self) -> dict[str, FeatureReport]:
        """The type that each feature was given, and how many rows had it."""
        with self._lock:
            return self._model.features()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that `load` and the service's import read. A failure keeps the old one."""
        write_whole(Path(path), self._dumps())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Open a saved or exported model, which goes on exactly as if it had never moved."""
        if Path(path).stat().st_size > archive.MAX_BYTES:
            raise TooLarge(f"the model's file is over the limit of {archive.MAX_BYTES:,} bytes")
        regressor = cls.__new__(cls)
        regressor.__setstate__({"file": Path(path).read_bytes()})
        return regressor

    def __getstate__(self) -> dict[str, Any]:
        """`copy` and joblib get the model as its file, so what they store outlives our classes."""
        ours = ("_model", "_checks", "_lock", "_warner")
        others = {name: value for name, value in vars(self).items() if name not in ours}
        return {"file": self._dumps(), "attributes": others}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        self._adopt(Model.restore(archive.loads(state["file"])))
        vars(self).update(state.get("attributes", {}))

    def __repr__(self) -> str:
        given = self._model.spec.model_dump(exclude_defaults=True)
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in given.items())})"

    def _adopt(self, model: Model) -> None:
        self._model = model
        self._checks = RowChecks(model, _LIMITS)
        self._lock = threading.Lock()
        self._warner = Warner()

    def _dumps(self) -> bytes:
        with self._lock:
            snapshot = self._model.snapshot()
        return archive.dumps(snapshot)

    @contextmanager
    def _predicted(self, rows: list[Row], ahead: int | list[int]) -> Iterator[Predictions]:
        """The model holds still within the block. Warnings come after, as a handler may use it."""
        with self._lock:
            said = self._model.predict(rows, ahead)
            notices = self._notices_on(rows, said.values)
            yield said
        self._warner.warn(notices)

    def _notices_on(self, rows: Sequence[Row], values: Floats | None) -> list[AnswerNotice]:
        model = self._model
        n = model.n
        is_in_loop = self._warner.note_prediction(n)
        if is_quiet() or (is_in_loop and n < SETTLED_ROWS):
            return []
        doubtful = model.doubtful(rows, values)
        if not doubtful:
            return []
        return model.row_notices([rows[row] for row in sorted(set(doubtful))], blatant=is_in_loop)

    def _query(self, x: Any, ahead: Any) -> tuple[list[Row], int]:
        row = self._checks.checked_row(x)
        self._checks.check_query(row)
        return [row], _one_ahead(ahead)

    def _queries(self, X: Any, ahead: Any) -> tuple[list[Row], int | list[int]]:
        rows = self._checks.batch(X).rows()
        self._checks.check_queries(rows)
        if not hasattr(ahead, "__iter__") or getattr(ahead, "ndim", 1) == 0:
            return rows, _one_ahead(ahead)
        distances = to_numbers(ahead, "ahead", len(rows)).tolist()
        return rows, validated(_AHEADS.validate_python, distances, "ahead")


def _checked_spec(given: Mapping[str, Any]) -> Spec:
    spec = validated(Spec.model_validate, plain_spec(given))
    _LIMITS.check_spec(spec)
    return spec


def _weight(weight: object) -> float:
    return validated(_WEIGHT.validate_python, plain_number(weight), "weight")


def _one_ahead(ahead: object) -> int:
    if type(ahead) is int and ahead == 1:
        return ahead
    return validated(_AHEAD.validate_python, plain_number(ahead), "ahead")


def _coverage(coverage: object) -> float:
    return validated(_COVERAGE.validate_python, plain_number(coverage), "coverage")


def _entries(
    rows: Sequence[Row], labels: Floats, references: Floats | None, weights: Floats
) -> list[Entry]:
    now = time.time()
    others = [None] * len(rows) if references is None else map(plain_value, references.tolist())
    given: Any = zip(rows, labels.tolist(), others, weights.tolist(), strict=True)
    return [Entry(x, y, now, reference, None, weight) for x, y, reference, weight in given]
