"""A model's raw events on their way through the ledger, to a learner of whole steps."""

import math
from array import array
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any, Protocol, cast

import numpy as np
from pydantic import ConfigDict, TypeAdapter

from chaintree.learn.features.columns import Column
from chaintree.learn.features.values import CODE, NUMBER, read
from chaintree.learn.forecast_query import Names
from chaintree.learn.learner import Scored
from chaintree.learn.numerics.records import Floats, Table, dtype_of, require
from chaintree.learn.rounds import Forecast, Round, rounds_for_queries
from chaintree.learn.series.aggregation.accounts import Account, Bucket, Event, Standing
from chaintree.learn.series.aggregation.ledger import (
    BEGUN,
    CORRECTED,
    EVICTED,
    WHOLE,
    Frontier,
    Ledger,
    Step,
)
from chaintree.learn.series.aggregation.open_step import NO_FORECAST, OneEvent, Progress, complete
from chaintree.learn.series.time.local_time import NO_TIME, LocalTime, When
from chaintree.learn.spec import Spec

# What Python's objects cost for one series, for one closed step of it, and for the rest, roughly.
BYTES_FOR_AN_ACCOUNT, BYTES_FOR_A_STEP, BYTES_FOR_A_PHASE = 1500, 12, 150
_AS_HEX = ConfigDict(ser_json_bytes="hex", val_json_bytes="hex")
_FRONTIER = TypeAdapter(tuple[Frontier], config=_AS_HEX)
_STANDING = TypeAdapter(tuple[Standing, int], config=_AS_HEX)
_FORECAST, _ROUND, _PROGRESS = dtype_of(Forecast), dtype_of(Round), dtype_of(Progress)
_UNSCORED = np.array(math.nan).tobytes().ljust(_ROUND.itemsize, b"\0")  # `y` is the first field


class StepLearner(Protocol):
    def learn_placed(
        self,
        names: Sequence[Names],
        times: Sequence[When],
        values: Floats,
        rounds: Table[Round],
        is_correction: bool = False,
    ) -> None: ...

    def predict_placed(
        self,
        names: Sequence[Names],
        times: Sequence[When],
        values: Floats,
        rounds: Table[Round],
        may_ask: bool = True,
    ) -> None: ...

    def evict(self, names: Names) -> None: ...

    def number_rows(self, rows: int) -> None:
        """The model's count of rows, as of the steps that come next."""


class Aggregator:
    def __init__(self, spec: Spec, local: LocalTime) -> None:
        self.ledger = Ledger(spec, local)
        self._spec, self._local = spec, local
        self._one = OneEvent()
        self.widen([])

    @property
    def nbytes(self) -> int:
        accounts, frontier = self.ledger.accounts, self.ledger.frontier
        steps = sum(len(account.totals) for account in accounts.values())
        objects = BYTES_FOR_AN_ACCOUNT * (len(accounts) + len(frontier.waiting))
        return objects + BYTES_FOR_A_STEP * steps + BYTES_FOR_A_PHASE * len(frontier.traffic.phases)

    def widen(self, columns: Sequence[Column]) -> None:
        """A covariate goes by its column's number."""
        series, self._width = self._spec.series, len(columns)
        placing = {self._spec.time, *series}
        own = [(at, column) for at, column in enumerate(columns) if column.feature not in placing]
        self._numbers = [(str(at), at) for at, column in own if column.role == NUMBER]
        self._others = [(str(at), at) for at, column in own if column.role != NUMBER]
        self._keys = [
            (at, series.index(column.feature))
            for at, column in enumerate(columns)
            if column.feature in series and column.role == CODE
        ]

    def learn(
        self,
        learner: StepLearner,
        names: Sequence[Names],
        times: Sequence[When],
        values: Floats,
        rounds: Table[Round],
    ) -> Scored:
        """Each event gets the forecast of its whole step. Returns the steps to be scored."""
        ledger, causes, before = self.ledger, list[int](), []
        has_covariates = bool(self._numbers or self._others)
        cells = values.tolist() if has_covariates else [()] * len(rounds)
        numbers: dict[str, float] = {}
        others: dict[str, Any] = {}
        ys, weights = rounds["y"].tolist(), rounds["weight"].tolist()
        for row, reference in enumerate(rounds["reference"].tolist()):
            if times[row] is NO_TIME:
                ledger.frontier.events += 1
                before.append((Bucket(0), 0.0, 0, 1.0))
                continue
            if has_covariates:
                own = cells[row]
                numbers = {name: own[at] for name, at in self._numbers if own[at] == own[at]}
                others = {name: own[at] for name, at in self._others if own[at] == own[at]}
            event = Event(
                names[row], ledger.counted(ys[row]), weights[row], reference, numbers, others
            )
            before.append(ledger.add(event, times[row]))
            if len(ledger.steps) > len(causes):
                causes += [row] * (len(ledger.steps) - len(causes))
        self._local.open_step = ledger.frontier.open
        wholes = (
            self._hand_on(learner, causes, ledger.frontier.events - len(rounds)) if causes else []
        )
        self._answer(before, rounds)
        return _with_events(wholes, values, rounds)

    def complete(self, names: Sequence[Names], forecasts: Table[Forecast]) -> Table[Forecast]:
        """These series' forecasts of the open step, with what it has so far."""
        accounts, step = self.ledger.accounts, self.ledger.frontier.open
        buckets = [accounts[each].standing.bucket if each in accounts else None for each in names]
        share = self.ledger.share_so_far
        progress = [
            (bucket.total, bucket.events, share)
            if bucket and bucket.step == step
            else (0, 0, share)
            for bucket in buckets
        ]
        complete(forecasts, cast(Any, np.array(progress, _PROGRESS)), self.ledger.how == "mean")
        return forecasts

    def state(self) -> bytes:
        return _FRONTIER.dump_json((self.ledger.frontier,))

    def state_of(self, names: Names) -> bytes:
        account = self.ledger.accounts[names]
        standing = _STANDING.dump_json((account.standing, len(account.totals)))
        return b"%b\n%b%b" % (standing, account.totals.tobytes(), account.events.tobytes())

    def restore(self, state: bytes, names: Sequence[Names], states: Sequence[bytes]) -> None:
        (frontier,) = _FRONTIER.validate_json(state)
        accounts = dict(zip(names, map(_account_from, states), strict=True))
        buckets = [account.standing.bucket for account in accounts.values()]
        is_placed = all(
            frontier.open is not None and each.step <= frontier.open for each in buckets
        )
        require(is_placed, "a series is past the open step")
        for key, bucket in frontier.waiting:
            require(len(key) == len(self._spec.series), "a waiting event's series is wrong")
            buckets.append(bucket)
        for bucket in buckets:
            require(len(bucket.expected) in (0, _FORECAST.itemsize), "an open step's forecast")
        covariates = [each.covariates() for each in buckets]
        covariates += [account.standing.usual for account in accounts.values()]
        known = dict(self._numbers + self._others)
        items = (item for each in covariates for item in each.items())
        require(all(name in known and type(value) is float for name, value in items), "a covariate")
        self.ledger.frontier, self._local.open_step = frontier, frontier.open
        in_order = sorted(accounts.items(), key=lambda item: item[1].standing.turn)
        self.ledger.accounts = dict(in_order)

    def _hand_on(
        self, learner: StepLearner, causes: list[int], first: int
    ) -> list[tuple[list[int], Scored]]:
        """Returns the whole steps, with the row that closed each."""
        steps, self.ledger.steps, wholes = self.ledger.steps, [], []
        kinds = [
            (step.kind, row if step.kind == WHOLE else 0)
            for step, row in zip(steps, causes, strict=True)
        ]
        for (kind, cause), group in groupby(zip(kinds, steps, strict=True), itemgetter(0)):
            run = [step for _, step in group]
            names = [step.names for step in run]
            if kind == EVICTED:
                for each in names:
                    learner.evict(each)
                continue
            walls = {number: self._local.wall_of(number) for number in {s.number for s in run}}
            times = [(walls[step.number], math.nan) for step in run]
            values, rounds = self._values(run), rounds_for_queries(len(run), 1)
            if kind == BEGUN:
                learner.predict_placed(names, times, values, rounds, may_ask=False)
                for step, forecast in zip(run, rounds["forecast"], strict=True):
                    cast(Bucket, step.bucket).expected = forecast.tobytes()
                continue
            rounds["y"], rounds["weight"] = [step.y for step in run], [step.weight for step in run]
            rounds["reference"] = [step.reference for step in run]
            if kind == WHOLE:
                learner.number_rows(first + cause + 1)
                wholes.append(([cause] * len(run), (values, rounds)))
            learner.learn_placed(names, times, values, rounds, kind == CORRECTED)
        return wholes

    def _values(self, steps: list[Step]) -> Floats:
        rows = []
        for step in steps:
            rows.append(cells := [math.nan] * self._width)
            for name, value in step.covariates.items():
                cells[int(name)] = cast(float, value)
            for at, part in self._keys:
                if step.names[part] and (reading := read(step.names[part], "category")):
                    cells[at] = reading[1][0]
        return np.array(rows, float).reshape(len(steps), self._width)

    def _answer(self, before: list[tuple[Bucket, float, int, float]], rounds: Table[Round]) -> None:
        """A late label keeps the prediction that it was served."""
        is_mean = self.ledger.how == "mean"
        if len(before) == 1:
            bucket, total, events, share = before[0]
            if not rounds["late"][0]:
                said = self._one.predict(bucket.expected, total, events, share, is_mean)
                rounds["forecast"]["prediction"][0] = said
            return
        expected = bytearray().join([each[0].expected or NO_FORECAST for each in before])
        forecasts = cast("Table[Forecast]", np.frombuffer(expected, _FORECAST))
        progress = np.array([each[1:] for each in before], _PROGRESS)
        complete(forecasts, cast(Any, progress), is_mean)
        is_fresh = rounds["late"] == 0
        np.copyto(rounds["forecast"]["prediction"], forecasts["prediction"], where=is_fresh)


def _with_events(
    wholes: list[tuple[list[int], Scored]], values: Floats, rounds: Table[Round]
) -> Scored:
    """The whole steps among the events, of which the scores note only the time."""
    events = cast("Table[Round]", np.frombuffer(bytearray(_UNSCORED) * len(rounds), _ROUND))
    events["time"] = rounds["time"]
    if not wholes:
        return values, events
    causes = [row for rows, _ in wholes for row in rows]
    order = np.argsort([*causes, *range(len(rounds))], kind="stable")
    parts = [*(scored for _, scored in wholes), (values, events)]
    packed = np.concatenate([part.view(np.uint8).reshape(len(part), -1) for _, part in parts])
    merged = cast("Table[Round]", packed[order].view(_ROUND).reshape(-1))
    merged["time"] = rounds["time"][np.r_[causes, : len(rounds)][order]]
    return np.concatenate([part for part, _ in parts])[order], merged


def _account_from(state: bytes) -> Account:
    text, _, numbers = state.partition(b"\n")
    standing, count = _STANDING.validate_json(text)
    require(len(numbers) == BYTES_FOR_A_STEP * count, "a series' totals have the wrong size")
    totals, events = array("d", numbers[: 8 * count]), array("f", numbers[8 * count :])
    counts = np.frombuffer(events, np.float32)
    is_sound = not np.isinf(totals).any() and (np.isfinite(counts) & (counts >= 0)).all()
    require(is_sound, "a series' total is not finite")
    return Account(standing, totals, events)
