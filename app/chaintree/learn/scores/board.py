"""A model's scores as one object, which owns the arrays that the kernels work on."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from chaintree.learn.losses import loss_of
from chaintree.learn.numerics.compiling import for_rows
from chaintree.learn.numerics.records import Floats, Table, require, resized, stored, table
from chaintree.learn.reports import Outcome, Standing
from chaintree.learn.rounds import Forecast, Round
from chaintree.learn.scores.centroids import CAPACITY, Centroid, check_centroids
from chaintree.learn.scores.conformal import TRACKED_COVERAGE, check_calibration, quantiles_of
from chaintree.learn.scores.history import MAX_POINTS, Point, check_history, described, trend_of
from chaintree.learn.scores.linear import FIRST_TERM, Feature, check_linear, columns_for
from chaintree.learn.scores.recent import RECENT_ROWS, Result, outcomes_in, recent_errors
from chaintree.learn.scores.scoring import Scores, find_intervals, score_rounds
from chaintree.learn.snapshot import Arrays
from chaintree.learn.spec import Spec

# Far more rows than any model will see, and far fewer than would overflow a counter.
MAX_ROWS = 2**53


class Scoreboard:
    """Judges forecasts by their labels. Any batching gives the same bits; reading changes none."""

    def __init__(self, spec: Spec) -> None:
        self._has_linear = spec.loss == "squared"
        self._is_forecaster = spec.time is not None
        self._state = table(Scores)
        self._state["loss"] = loss_of(spec)
        self._state["linear"]["columns"] = FIRST_TERM
        self._state["calibration"]["stretch"] = 1.0
        self._results = table(Result, RECENT_ROWS)
        self._points = table(Point, MAX_POINTS)
        self._centroids = table(Centroid, 0 if spec.loss in ("squared", "logistic") else CAPACITY)
        self._features = table(Feature, 0)
        self._factor = np.zeros((FIRST_TERM, FIRST_TERM))
        self._width = 0

    @property
    def n(self) -> int:
        """The rounds scored."""
        return int(self._state["totals"]["n"][0])

    @property
    def nbytes(self) -> int:
        tables = (self._state, self._results, self._points, self._centroids, self._features)
        return sum(part.nbytes for part in tables) + self._factor.nbytes

    @property
    def last_time(self) -> float | None:
        """Of the last round, whether or not it was scored."""
        time = float(self._state["present"]["time"][0])
        return time if self.n or time else None

    def follow(self, columns: Sequence[int]) -> None:
        """Name the columns of `values` that are numeric features. New ones come last."""
        if self._has_linear and len(columns) > len(self._features):
            self._features = resized(self._features, len(columns))
            self._features["source"] = columns
            self._width = max(columns) + 1
            size = columns_for(len(columns))
            self._factor = resized(self._factor, size, size)

    def record(self, values: Floats, rounds: Table[Round]) -> None:
        """Score these rounds. But for a forecaster's, each that is not late gets its interval.

        Of a round whose label is NaN, only the time is noted.
        """
        if len(values) < len(rounds) or values.shape[1] < self._width:
            raise ValueError("values must have a row for each round, and every column followed")
        for_rows(score_rounds, len(rounds))(
            self._state,
            self._results,
            self._points,
            self._centroids,
            self._features,
            self._factor,
            values,
            rounds,
            self._is_forecaster,
        )

    def intervals(
        self, forecasts: Table[Forecast], coverage: float
    ) -> list[tuple[float, float] | None]:
        ends = self._ends(forecasts, coverage).tolist()
        return [None if math.isnan(low) else (low, high) for low, high in ends]

    def quantiles(self, forecasts: Table[Forecast], levels: Sequence[float]) -> Floats:
        """The labels' quantiles as [forecast, level]; NaN while too few errors are known."""
        if not all(0 < level < 1 for level in levels):
            raise ValueError("a quantile must be between 0 and 1")
        scores, found = self._state[0], np.empty((len(forecasts), len(levels)))
        for column, level in enumerate(levels):
            found[:, column] = quantiles_of(
                scores.calibration, scores.loss, scores.totals, forecasts, level
            )
        return found

    def stamp(self, forecasts: Table[Forecast]) -> None:
        """Give forecasts that will wait for a label the 90 % interval that they are judged by."""
        forecasts["low"], forecasts["high"] = self._ends(forecasts, TRACKED_COVERAGE).T
        forecasts["made_at"] = self.n

    def report(self, history: bool = True) -> Standing:
        totals, n = self._state[0].totals, self.n
        return Standing(
            n=n,
            loss=float(totals.loss),
            rmse=float(totals.error_norm) / math.sqrt(n) if n else None,
            mae=float(totals.mae) if n else None,
            recent=recent_errors(self._results, n, self._state[0].loss),
            regret=described(self._state["present"], self._is_forecaster)[0]["regret"],
            history=described(self._history(), self._is_forecaster) if history else [],
            coverage=int(totals.covered) / int(totals.intervals) if totals.intervals else None,
        )

    def summary(self) -> dict[str, Any]:
        """The scores' part of a `Summary`."""
        history = self._history()
        report = {key: value for key, value in self.report(False).items() if key != "history"}
        return report | {
            "trend": trend_of(history),
            "first_loss": float(history[0].loss) if self.n else None,
            "first_time": float(history[0].time) if self.n else None,
            "time": self.last_time,
            "longest_pause": float(self._state[0].totals.longest_pause),
        }

    def trend(self) -> list[float]:
        return trend_of(self._history())

    def outcomes(self) -> list[Outcome]:
        return outcomes_in(self._results, self.n)

    def arrays(self) -> Arrays:
        scores = self._state[0]
        columns = scores.linear.columns
        return {
            "scores.state": self._state.copy(),
            "scores.results": self._results[: self.n].copy(),
            "scores.points": self._points[: scores.points].copy(),
            "scores.centroids": self._centroids[: scores.constant.centroids].copy(),
            "scores.features": self._features.copy(),
            "scores.factor": self._factor[:columns, :columns].copy(),
        }

    def restore(self, arrays: Arrays) -> None:
        """Take up what `arrays` returned, on a board of the same spec that follows the same."""
        state = stored(arrays, "scores.state", self._state)
        scores, n = state[0], int(state[0].totals.n)
        self._check_counts(scores)
        check_calibration(scores.calibration, n)
        results = stored(arrays, "scores.results", self._results, min(n, RECENT_ROWS))
        points = stored(arrays, "scores.points", self._points, scores.points)
        check_history(points, n)
        centroids = stored(arrays, "scores.centroids", self._centroids, scores.constant.centroids)
        require(len(centroids) <= len(self._centroids), "this loss keeps no targets")
        check_centroids(centroids)
        features = stored(arrays, "scores.features", self._features)
        require((features["source"] == self._features["source"]).all(), "the features scored")
        check_linear(scores.linear, features)
        columns = scores.linear.columns
        factor = stored(arrays, "scores.factor", self._factor, columns, columns)

        self._state, self._features = state, features
        self._results = resized(results, RECENT_ROWS)
        self._points = resized(points, MAX_POINTS)
        self._centroids = resized(centroids, len(self._centroids))
        self._factor = resized(factor, *self._factor.shape)

    def _check_counts(self, scores: Scores) -> None:
        loss, totals = self._state[0].loss, scores.totals
        same_loss = (scores.loss.kind, scores.loss.quantile) == (loss.kind, loss.quantile)
        require(same_loss, "the scores are for another loss")
        require(
            0 <= totals.covered <= totals.intervals <= totals.n <= MAX_ROWS
            and 0 <= totals.references <= totals.n == scores.present.n
            and 0 <= totals.last_values <= totals.n
            and 0 <= totals.seasonal_values <= totals.n
            and min(totals.loss, scores.present.loss) >= 0,
            "the scores' totals do not add up",
        )

    def _ends(self, forecasts: Table[Forecast], coverage: float) -> Floats:
        if not 0 < coverage < 1:
            raise ValueError("coverage must be between 0 and 1")
        ends = np.empty((len(forecasts), 2))
        contiguous = cast("Table[Forecast]", np.ascontiguousarray(forecasts))
        find_intervals(self._state, contiguous, float(coverage), ends)
        return ends

    def _history(self) -> Table[Point]:
        """The points kept, which end with the present."""
        kept: Table[Point] = self._points[: self._state[0].points]
        if not self.n or (len(kept) and kept[-1].n == self.n):
            return kept
        history = resized(kept, len(kept) + 1)
        history[-1:] = self._state["present"]
        return history
