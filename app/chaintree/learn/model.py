"""A model: features, a learner and its scores. The same entries always give the same bits."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice, pairwise
from typing import Any, Self, cast

import numpy as np
from pydantic import TypeAdapter, ValidationError

from chaintree.errors import DamagedModel, InvalidInput, NotFound
from chaintree.learn.anomalies.log import KEPT
from chaintree.learn.anomalies.table import TableAnomalies
from chaintree.learn.auto.learner import AutoLearner
from chaintree.learn.curve import values_along
from chaintree.learn.doubts import FeatureDoubts, untrained
from chaintree.learn.explanations import Explanations, explain_rows
from chaintree.learn.features.columns import Features, Filled, Rows, Series
from chaintree.learn.features.values import NUMBER
from chaintree.learn.forecast_query import ForecastQuery, names_in
from chaintree.learn.forecasts import Forecasts
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.learner import Learner
from chaintree.learn.migrations import migrated
from chaintree.learn.notices import LEAST_ROWS, AnswerNotice, first_of_each_kind
from chaintree.learn.numerics.records import Floats, Ints, Table, require, table
from chaintree.learn.observation import COUNTED, ROW, Entry, Observation, Row, gap_fault, shown
from chaintree.learn.paper.learner import TreeLearner
from chaintree.learn.predictions import Predictions
from chaintree.learn.profile import Profile
from chaintree.learn.reports import (
    AnomalyPage,
    Curve,
    FeatureReport,
    Metrics,
    Notice,
    Outcome,
    SeriesOrder,
    SeriesPage,
    Summary,
)
from chaintree.learn.rounds import Round, rounds_for_entries, rounds_for_queries
from chaintree.learn.scores.board import Scoreboard
from chaintree.learn.series.forecaster import Forecaster
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.reports import anomaly_list, series_list
from chaintree.learn.series.reports.doubts import doubtful_rows, series_notices
from chaintree.learn.series.reports.forecast_job import ForecastJob
from chaintree.learn.served import served_prediction
from chaintree.learn.slot import Slot
from chaintree.learn.snapshot import (
    FORMAT_VERSION,
    LEARNER_REVISION,
    SeriesState,
    Snapshot,
    split_series,
)
from chaintree.learn.spec import FeatureSpec, Spec

__all__ = ["Forecasts", "Model", "served_prediction"]

# Rows go through the kernels in slices, to stay in the processor's cache.
SLICE = 1024
# What Python's own objects cost, roughly.
BYTES_FOR_A_MODEL = 20_000
BYTES_FOR_A_COLUMN = 1_000
DRAWN_COVERAGE = 0.9
NOT_A_FORECASTER = (
    "this model is not a forecaster: make one whose spec names the feature that holds each row's "
    'datetime, and any that name its series, such as {"time": "date", "series": ["store"]}'
)

_PHRASES = TypeAdapter(list[str])


class Model:
    """For one caller at a time."""

    _asked: tuple[Row | None, Filled]  # the last `predict_one`'s row, and its encoding

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self._features = Features(_declared_features(spec))
        self._learner = _learner_for(spec)
        self._scores = Scoreboard(spec)
        self._profile = Profile(spec)
        self._doubts = FeatureDoubts(self._features, self._profile.ranges)
        self._takes_any_number = spec.time is None and spec.loss != "logistic"
        self._anomalies = TableAnomalies(spec) if spec.time is None else None
        self._last_row: Row = {}
        self._started_afresh: list[str] = []  # what an upgrade found beyond repair
        self._widen()

    @property
    def n(self) -> int:
        return self._learner.rows

    @property
    def nodes(self) -> int:
        return self._learner.nodes

    @property
    def nbytes(self) -> int:
        objects = BYTES_FOR_A_MODEL + BYTES_FOR_A_COLUMN * len(self._features.columns)
        parts = (self._learner, self._scores, self._profile, self._anomalies)
        return objects + sum(part.nbytes for part in parts if part)

    @property
    def feature_names(self) -> Set[str]:
        return self._features.names

    @property
    def step(self) -> str | None:
        """A forecaster's step as an ISO 8601 duration, once it is known."""
        return self._learner.step

    def new_features(self, rows: Iterable[Row]) -> set[str]:
        return self._features.new_names(rows)

    def observation_fault(self, observation: Observation) -> str | None:
        """A late label has no x here: its row was checked when it was predicted."""
        x, y = observation.x, observation.y
        if self._takes_any_number and y is not None and y != COUNTED:
            return None
        fault = self.label_fault(math.nan if y is None else y if observation.has_y else None)
        return fault or (None if x is None else self._learner.row_fault(x, True))

    def label_fault(self, y: float | None) -> str | None:
        """NaN is a label that is not known, and None one that was left out."""
        if y is None or y != y:
            return gap_fault(y is not None, self.spec.time, self.spec.aggregate)
        is_wrong = self.spec.loss == "logistic" and y not in (0, 1)
        return "y: should be 0 or 1 under the logistic loss" if is_wrong else None

    def row_fault(self, x: Row, learning: bool) -> str | None:
        """Why this row cannot be learned, or predicted, if it cannot."""
        return self._learner.row_fault(x, learning)

    def facts_for(self, rows: Rows) -> str | None:
        """The holidays and zone offsets that these rows need and the model lacks, as JSON."""
        return self._learner.facts_for(rows)

    def adopt_facts(self, text: str) -> None:
        """Before the rows that need them. The first to arrive wins."""
        self._learner.adopt_facts(text)

    def resolve_facts(self, rows: Rows) -> None:
        """Both of those, for a model with no journal."""
        if facts := self._learner.facts_for(rows):
            self._learner.adopt_facts(facts)

    def learn(self, entries: Sequence[Entry]) -> list[float]:
        """Learn the entries in order, and return what was predicted for each."""
        predictions: list[float] = []
        for start in range(0, len(entries), SLICE):
            part = entries[start : start + SLICE]
            rounds = rounds_for_entries(part)
            self._profile.feed.note_all([entry.time for entry in part])
            self._learn_rows([entry.x for entry in part], rounds)
            predictions += rounds["forecast"]["prediction"].tolist()
        return predictions

    def learn_one(
        self, x: Row, y: float, time: float, reference: float | None, weight: float = 1.0
    ) -> float:
        """Like `learn` for one row, in a reused buffer. Return the prediction made before `y`."""
        asked, row = self._asked
        cells, others, fits = row if asked is x else self._features.fill(x)
        if not fits:  # the row needs a new column, and only `learn` adds those
            return self.learn([Entry(x, y, time, reference, None, weight)])[0]
        self._features.take_one(cells, others)
        self._profile.feed.note(time)
        slot, self._last_row = self._slot, x
        slot.fill(cells, y, reference, time, 1, weight)
        self._learn_values(slot.values, slot.rounds, (x,))
        return slot.prediction()

    def learn_columns(
        self,
        columns: Mapping[str, Series],
        y: Floats,
        time: float,
        reference: Floats | None = None,
        weight: Floats | None = None,
    ) -> Floats:
        """Like `learn`, for rows that come as columns."""
        predictions = np.empty(len(y))
        self._profile.feed.note_all([time] if len(y) else [])
        # The first row brings most of the features, and a slice that brings any is read by rows.
        edges = sorted({0, *range(1, len(y), SLICE), len(y)})
        for start, end in pairwise(edges):
            rounds = table(Round, end - start)
            rounds["y"], rounds["time"], rounds["ahead"] = y[start:end], time, 1
            rounds["reference"] = math.nan if reference is None else reference[start:end]
            rounds["weight"] = 1.0 if weight is None else weight[start:end]
            part = {name: series[start:end] for name, series in columns.items()}
            values = self._features.take_columns(part, end - start)
            if values is None:
                self._learn_rows(_rows_of(columns, start, end), rounds)
            else:
                self._learn_values(values, rounds, part)
                self._last_row = _rows_of(columns, end - 1, end)[0]
            predictions[start:end] = rounds["forecast"]["prediction"]
        return predictions

    def predict(self, rows: Sequence[Row], ahead: Sequence[int] | int = 1) -> Predictions:
        rounds, values = rounds_for_queries(len(rows), ahead), self._features.encode(rows)
        self._learner.predict(values, rounds, rows)
        return Predictions(rounds["forecast"], self._learner.interval_source(self._scores), values)

    def predict_one(self, x: Row, ahead: int) -> float:
        """`x` must not change afterwards: if it is learned next, it is not read again."""
        row, slot = self._features.fill(x), self._slot
        self._asked = (x, row)
        slot.fill(row[0], 0.0, None, 0.0, ahead)
        self._learner.predict(slot.values, slot.rounds, (x,))
        return slot.prediction()

    def explain(self, rows: Sequence[Row], ahead: Sequence[int] | int = 1) -> Explanations:
        """Each row's baseline and its features' effects, which add up to its prediction."""

        def predict(values: Floats, numbers: Ints) -> Floats:
            listed = numbers.tolist()
            distances = ahead if isinstance(ahead, int) else [ahead[row] for row in listed]
            rounds = rounds_for_queries(len(values), distances)
            self._learner.predict(values, rounds, [rows[row] for row in listed])
            return cast(Floats, rounds["forecast"]["prediction"])

        features, spec = self._features, self.spec
        kept = [spec.time or "", *spec.series, *spec.past_only]
        usual = self._profile.usual.row()
        return explain_rows(predict, features.encode(rows), usual, features.columns, kept)

    def doubtful(self, rows: Sequence[Row], values: Floats | None = None) -> Sequence[int]:
        """The rows that `row_notices` may have something on, found quickly, in no order.

        `values` are the rows as `predict` encoded them; without, it is `predict_one`'s last row.
        """
        if self._learner.rows < LEAST_ROWS:
            return range(len(rows))
        found = self._doubts.doubtful(rows, self._slot.values if values is None else values)
        return found + doubtful_rows(self._panel(), rows) if self.spec.series else found

    def row_notices(self, rows: Sequence[Row], blatant: bool = False) -> list[AnswerNotice]:
        """Why predictions of these rows deserve doubt.

        With `blatant`, only what would be a mistake even in rows that are about to be learned.
        """
        found = [untrained(self.n)] if rows and self.n < LEAST_ROWS and not blatant else []
        found += self._doubts.notices(rows, self._features.encode(rows), blatant)
        if self.spec.series:
            found += series_notices(self._panel(), rows, blatant)
        return first_of_each_kind(found)

    def forecast_job(self, query: ForecastQuery) -> ForecastJob:
        """Its `run` gives the answer at one go. A service does its stages in slices."""
        return ForecastJob(self._forecaster().transforms, self._features, self._profile, query)

    def anomalies(self, after: str | None = None, limit: int = KEPT) -> AnomalyPage:
        if self._anomalies is None:
            return anomaly_list.page_of(self._panel(), after, limit)
        return self._anomalies.page(after, limit)

    def series(self, search: str, after: str | None, limit: int, order: SeriesOrder) -> SeriesPage:
        return series_list.page_of(self._panel(), search, after, limit, order)

    def metrics(self) -> Metrics:
        rest = {"labels_waiting": 0, "nodes": self.nodes, "experts": self._learner.experts()}
        report = {"model": None, **self._scores.report(), **rest, "importance": self._importance()}
        return cast(Metrics, report | {"n": self.n} | self._learner.metrics())

    def summary(self) -> Summary:
        report = self._scores.summary()
        report |= {"learner": self.spec.learner, "loss_name": self.spec.loss, "nodes": self.nodes}
        report |= {"n": self.n, **self._learner.summary()}
        if (pause := self._profile.feed.longest_pause) is not None:
            report["feed_pause"] = pause
        report["anomalies"] = (self._anomalies or self._panel().observers).counts()
        report |= self._repairs()
        return cast(Summary, report | {"target": self.spec.target, "notices": self.notices()})

    def notices(self) -> list[Notice]:
        return self._profile.order.notices() + self._features.notices()

    def latest_row(self) -> Row:
        """The features of the last row learned."""
        known = self._features.names
        return {k: v for k, v in sorted(self._last_row.items()) if v is not None and k in known}

    def features(self) -> dict[str, FeatureReport]:
        return self._features.report()

    def outcomes(self) -> list[Outcome]:
        return self._scores.outcomes()

    def curve(self, feature: str | None) -> Curve:
        name = feature if feature is not None else next(iter(self._importance()), "")
        report = self.features().get(name)
        if report is None or report["type"] is None or report["type"] == "ignore":
            missing = "any feature" if feature is None else f"'{shown(name)}'"
            raise NotFound(f"feature: the model has learned nothing of {missing}")
        span, cells, is_yes_or_no = None, None, False
        for index, column in enumerate(self._features.columns):
            if (column.feature, column.role, report["type"]) == (name, NUMBER, "number"):
                boxed = column.low is not None and column.high is not None
                span = cast(Any, column[2:]) if boxed else self._profile.extent.span(index)
                cells = self._learner.pruning(self._features.encode([self._last_row])[0], index)
                is_yes_or_no = not boxed and self._profile.is_yes_or_no(index)
        along = [0.0, 1.0] if is_yes_or_no else values_along(report, span, self._last_row.get(name))
        forecasts = self.predict([{**self._last_row, name: value} for value in along])
        drawn = zip(along, forecasts.predictions, forecasts.intervals(DRAWN_COVERAGE), strict=True)
        return {
            "feature": name,
            "type": report["type"],
            "held": {key: value for key, value in self.latest_row().items() if key != name},
            "points": [{"x": x, "prediction": p, "interval": ends} for x, p, ends in drawn],
            "cells": cells,
        }

    def growth(self, rows: Sequence[Row]) -> int:
        """The bytes that learning these rows could add to `nbytes`. It changes nothing."""
        return self._learner.growth(rows)

    def forget_fault(self, query: ForgetQuery) -> str | None:
        if not isinstance(self._learner, Forecaster):
            return NOT_A_FORECASTER
        return self._learner.forget_fault(query)

    def forget(self, query: ForgetQuery) -> tuple[int, int]:
        """How many series and values went. It cannot fail once `forget_fault` has passed."""
        gone, values, *_ = cast(Forecaster, self._learner).forget(query)
        features, staying = self.spec.series, self._panel().keys.names
        for part, feature in enumerate(features if gone else ()):
            names = {each[part] for each in gone}.difference(each[part] for each in staying)
            self._features.forget_levels(feature, names)
        if names_in(self._last_row, features) in gone:
            self._last_row = {k: v for k, v in self._last_row.items() if k not in features}
        return len(gone), values

    def snapshot(self) -> Snapshot:
        return self._with_own(self._learner.snapshot())

    def snapshot_apart(self) -> tuple[Snapshot, Iterator[SeriesState]]:
        """Without a forecaster's series, which are made one by one while the model holds still."""
        learned, series = self._learner.snapshot_apart()
        return self._with_own(learned), series

    @classmethod
    def restore(cls, snapshot: Snapshot, series: Iterable[SeriesState] | None = None) -> Self:
        """`series` are for a snapshot of the present version that lacks them."""
        return cls._restored(snapshot, series, only_checks=False)

    @classmethod
    def check(cls, snapshot: Snapshot, series: Iterable[SeriesState] | None = None) -> None:
        """Raises what `restore` would, and keeps no series for longer than that takes."""
        cls._restored(snapshot, series, only_checks=True)

    def _with_own(self, learned: Snapshot) -> Snapshot:
        header = {
            "format": FORMAT_VERSION,
            "revision": LEARNER_REVISION,
            "spec": self.spec.model_dump(mode="json"),
            "n": self.n,
            "features": self._features.state(),
            "last_row": self.latest_row(),
            **self._repairs(),
        }
        arrays = self._scores.arrays() | self._profile.arrays()
        arrays |= self._anomalies.arrays() if self._anomalies else {}
        return Snapshot(header | learned.header, arrays | learned.arrays)

    @classmethod
    def _restored(
        cls, snapshot: Snapshot, series: Iterable[SeriesState] | None, only_checks: bool
    ) -> Self:
        header, arrays = migrated(snapshot)
        try:
            model = cls(Spec.model_validate(header.get("spec")))
            model._features.restore(header.get("features"))
            model._last_row = ROW.validate_python(header.get("last_row"))
            model._started_afresh = _PHRASES.validate_python(header.get("started_afresh", []))
        except ValidationError:
            raise DamagedModel("the model is inconsistent: its header is not valid") from None
        model._widen()
        given = split_series(arrays) if series is None else series
        model._learner.restore_apart(Snapshot(header, arrays), given, only_checks)
        for part in (model._scores, model._profile):
            part.restore(arrays)
        if model._anomalies:
            model._anomalies.restore(arrays)
        # Under `aggregate` steps are scored, and with their zeros they may outnumber the rows.
        is_plausible = model.spec.aggregate is not None or model.n >= model._scores.n
        require(header.get("n") == model.n and is_plausible, "its counts of rows differ")
        return model

    def _learn_rows(self, rows: list[Row], rounds: Table[Round]) -> None:
        done = 0
        while True:
            values = self._features.take(islice(rows, done, None) if done else rows)
            if len(values) == len(rows):
                self._learn_values(values, rounds, rows)
            elif len(values):
                part = slice(done, done + len(values))
                self._learn_values(values, rounds[part], rows[part])
            done += len(values)
            if done == len(rows):
                break
            self._features.widen_for(rows[done])
            self._widen()
        self._last_row = rows[-1]

    def _learn_values(self, values: Floats, rounds: Table[Round], rows: Rows) -> None:
        self._profile.note(values, self._learner.rows)
        scored = self._learner.learn(values, rounds, rows)
        self._scores.record(*(scored or (values, rounds)))
        if self._anomalies:
            self._anomalies.observe(values, rounds, self._learner.rows)

    def _repairs(self) -> dict[str, list[str]]:
        return {"started_afresh": list(self._started_afresh)} if self._started_afresh else {}

    def _panel(self) -> Panel:
        return self._forecaster().panel

    def _forecaster(self) -> Forecaster:
        if not isinstance(self._learner, Forecaster):
            raise InvalidInput(NOT_A_FORECASTER)
        return self._learner

    def _widen(self) -> None:
        columns = self._features.columns
        self._learner.widen(columns)
        if self._anomalies:
            self._anomalies.widen(columns, self._learner.rows)
        self._profile.widen(columns, self._learner.rows)
        self._slot = Slot(len(columns))
        self._asked = (None, self._features.fill({}))
        self._scores.follow([at for at, column in enumerate(columns) if column.role == NUMBER])

    def _importance(self) -> dict[str, float]:
        totals: dict[str, float] = {}
        with np.errstate(all="ignore"):
            shares = self._learner.importance()
        for column, share in zip(self._features.columns, shares, strict=True):
            share = float(share) if 0 < share < 1e300 else 0.0
            totals[column.feature] = totals.get(column.feature, 0.0) + share
        whole = sum(totals.values())
        ranked = sorted(totals.items(), key=lambda item: -item[1])
        return {name: total / whole if whole else 1 / len(ranked) for name, total in ranked}


def _learner_for(spec: Spec) -> Learner:
    if spec.time is not None:
        return Forecaster(spec, AutoLearner)
    return AutoLearner(spec) if spec.learner == "auto" else TreeLearner(spec)


def _declared_features(spec: Spec) -> dict[str, FeatureSpec]:
    """A forecaster's time is a datetime, and its series' features are categories."""
    declared = spec.features | dict.fromkeys(spec.series, FeatureSpec(type="category"))
    return declared | ({spec.time: FeatureSpec(type="datetime")} if spec.time else {})


def _rows_of(columns: Mapping[str, Series], start: int, end: int) -> list[Row]:
    rows: list[Row] = [{} for _ in range(start, end)]
    for name, data in columns.items():
        part = data[start:end]
        for x, value in zip(rows, part if isinstance(part, list) else part.tolist(), strict=True):
            if value == value:
                x[name] = value
    return rows
