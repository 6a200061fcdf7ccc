"""The anomalies of a model without a time, whose rows are one stream."""

import math
from collections.abc import Sequence

from chaintree.learn.anomalies import detector, occasions
from chaintree.learn.anomalies.detector import NONE, Label
from chaintree.learn.anomalies.log import Event, Log, describe
from chaintree.learn.features.columns import Column
from chaintree.learn.features.values import CODE, NUMBER
from chaintree.learn.numerics.compiling import entry, for_rows
from chaintree.learn.numerics.records import Floats, Table, require, stored, table
from chaintree.learn.reports import AnomalyCounts, AnomalyPage
from chaintree.learn.rounds import Round
from chaintree.learn.snapshot import Arrays
from chaintree.learn.spec import Spec

# One odd label does not make a table's model anomalous.
LEAST_EPISODE = 3
# A wide table has some rare value in most rows, so rareness alone excuses none.
RARE_SHARE = 0.0


class TableAnomalies:
    def __init__(self, spec: Spec) -> None:
        self._is_judged = spec.loss != "logistic"  # neither 0 nor 1 is ever an anomaly
        self._state = table(detector.State)
        self._covariates = table(occasions.Covariate, 0)
        self._log = Log()
        self._found = table(Event)

    @property
    def nbytes(self) -> int:
        return self._state.nbytes + self._covariates.nbytes + self._log.nbytes

    def widen(self, columns: Sequence[Column], rows: int) -> None:
        numbers = [at for at, column in enumerate(columns) if column.role in (NUMBER, CODE)]
        self._covariates = occasions.widened(self._covariates, numbers, rows)

    def observe(self, values: Floats, rounds: Table[Round], n: int) -> None:
        """Rounds that have been scored, and with which the model has learned `n` rows."""
        if self._is_judged:
            found = self._found if len(rounds) == 1 else table(Event, len(rounds))
            arrays = (self._state, self._covariates, values, rounds, found)
            if count := for_rows(_observe, len(rounds))(*arrays, n - len(rounds)):
                self._log.add(found[:count])

    def page(self, after: str | None, limit: int) -> AnomalyPage:
        return self._log.page(after, limit, lambda events: [(None, None)] * len(events))

    def counts(self) -> AnomalyCounts:
        state = self._state[0]
        is_anomalous = state.length >= LEAST_EPISODE or state.is_stuck
        return {"counts": self._log.counts(), "share": float(bool(is_anomalous))}

    def arrays(self) -> Arrays:
        parts: Arrays = {"anomalies.state": self._state, "anomalies.covariates": self._covariates}
        return {name: part.copy() for name, part in parts.items()} | self._log.arrays()

    def restore(self, arrays: Arrays) -> None:
        """A model from before there were anomalies starts with none."""
        if "anomalies.state" in arrays:
            self._state = stored(arrays, "anomalies.state", self._state)
            covariates = stored(arrays, "anomalies.covariates", self._covariates)
            require((covariates["column"] == self._covariates["column"]).all(), "its occasions")
            require(self._state[0].follows_guide in (0, 1), "its episode is wrong")
            self._covariates = covariates
            self._log.restore(arrays, slots=1)


@entry
def _observe(
    states: Table[detector.State],
    covariates: Table[occasions.Covariate],
    values: Floats,
    rounds: Table[Round],
    found: Table[Event],
    before: int,
) -> int:
    count = 0
    for row in range(len(rounds)):
        round, said = rounds[row], rounds[row].forecast
        caution = occasions.update(covariates, values[row], 1, RARE_SHARE)
        if math.isnan(round.y):
            continue
        is_new_level = round.has_changed != 0
        label = Label(
            round.y, said.prediction, said.spread, said.prediction, caution, False, is_new_level
        )
        kind, score = detector.update(states[0], label)
        if kind != NONE:
            describe(found[count], before + row + 1, kind, score, round)
            count += 1
    return count
