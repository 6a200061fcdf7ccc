"""`chaintree.backtest`: a backtest on rows that Python holds."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from types import NoneType
from typing import Annotated, Any

import numpy as np
from pydantic import Field, TypeAdapter

from chaintree.errors import InvalidInput
from chaintree.evaluation.axis import Times
from chaintree.evaluation.backtest import Design, prepared
from chaintree.evaluation.batches import learn_batch
from chaintree.evaluation.leaks import LeakCheck, leak_in_words
from chaintree.evaluation.summary import BacktestSummary
from chaintree.intake.batches import Batch, to_weights
from chaintree.intake.checks import RowChecks
from chaintree.intake.rows import plain_number, plain_value
from chaintree.intake.settings import forecast_query, plain_spec
from chaintree.learn.features.durations import Duration, parse_duration
from chaintree.learn.forecast_query import names_in
from chaintree.learn.limits import Limits
from chaintree.learn.model import Model
from chaintree.learn.notices import AnswerNotice, listed, nearest
from chaintree.learn.observation import VALUES, Entry, Row, Value, shown, validated
from chaintree.learn.spec import Spec, Whole
from chaintree.warner import Warner

_COUNT: TypeAdapter[int] = TypeAdapter(Annotated[Whole, Field(strict=True, ge=1)])
_BATCH_ROWS = 10_000
# The step is found from the latest rows of the longest series.
_SERIES_FOR_A_STEP, _ROWS_FOR_A_STEP = 3, 200


@dataclass(frozen=True)
class BacktestResult:
    summary: BacktestSummary
    forecasts: list[dict[str, Any]] = field(repr=False)  # one for each that was scored


def backtest(
    X: Any,
    y: Any,
    steps: int,
    *,
    known: Any = (),
    origins: Any = None,
    by: Any = None,
    cumulative: bool = False,
    quantiles: Iterable[float] | None = None,
    weight: Any = None,
    **spec: Any,
) -> BacktestResult:
    """How well `Regressor(**spec)` would have forecast these rows, `steps` ahead.

    The model learns the rows in time order, and stops at each origin to forecast. `origins` is how
    many there are, or a list of times: the last that is known at each. `known` names the
    covariates whose future values you will have. Other columns are left out, unless the spec says
    that they are not `known_ahead`. `by`, `cumulative` and `quantiles` are as in `forecast`.

    >>> from datetime import date, timedelta
    >>> days = [{"day": date(2025, 1, 6) + timedelta(n)} for n in range(70)]
    >>> result = backtest(days, [10 + n % 7 for n in range(70)], 7, origins=2, time="day")
    >>> result.summary["best_rule"], len(result.forecasts)
    ({'name': 'seasonal_naive', 'rmse': 0.0}, 14)
    """
    model = Model(_checked_spec(spec))
    query = forecast_query(steps, None, model.spec.series, None, quantiles)
    checks = RowChecks(model, Limits())
    batch = checks.batch(X)
    rows, labels = batch.rows(), checks.labels(y, len(batch))
    weights = to_weights(1.0 if weight is None else weight, len(batch))
    design = Design(
        query.steps,
        _covariates(known, rows, model.spec),
        _origins(origins),
        None if by is None else _names(by),
        bool(cumulative),
        query.quantiles or (),
    )
    rows = _without_others(rows, model.spec, design.known)
    if not ((columns := Batch(rows).columns()) and checks.admits(columns, labels)):
        checks.check_many(rows, labels)
    now = time.time()
    given = zip(rows, labels.tolist(), weights.tolist(), strict=True)
    entries = _in_time_order([Entry(x, y, now, None, None, w) for x, y, w in given], model.spec)

    def batches() -> Iterator[list[Entry]]:
        return (entries[at : at + _BATCH_ROWS] for at in range(0, len(entries), _BATCH_ROWS))

    with prepared(model.spec, _step_of(entries, model.spec), design, batches()) as test:
        pages = test.run(model, batches())
        forecasts = [row for page in pages for row in page.rows(test.axis.time)]
        result = BacktestResult(test.summary(), forecasts)
    leaks = _leaks(entries, model.spec, design.known, len(test.actuals.names))
    Warner().warn(test.notices + leaks)
    return result


def _leaks(rows: list[Entry], spec: Spec, known: Sequence[str], series: int) -> list[AnswerNotice]:
    numbers = [n for n in known if all(type(row.x.get(n)) in (float, NoneType) for row in rows)]
    check = LeakCheck(numbers, spec.series, series)
    check.add((row.x, row.y) for row in rows)
    messages = (f"{leak_in_words(names)}: leave it out of `known`" for names in check.leaks())
    return [{"kind": "leak", "message": message} for message in messages]


def _checked_spec(given: dict[str, Any]) -> Spec:
    spec = validated(Spec.model_validate, plain_spec(given))
    Limits().check_spec(spec)
    if spec.time is None:
        raise InvalidInput("time: a backtest needs the name of the feature that holds the time")
    return spec


def _names(given: Any) -> list[str]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    return list(dict.fromkeys(map(str, [given] if is_one else given)))


def _covariates(known: Any, rows: Sequence[Row], spec: Spec) -> list[str]:
    columns = set[str]().union(*rows)
    names = [] if known is None else _names(known)
    for name in names:
        if name in _past_only(spec):
            raise InvalidInput(f"known: the spec says that '{shown(name)}' is not known ahead")
        if rows and name not in columns:
            near = listed([nearest(name, columns) or ""])
            raise InvalidInput(f"known: X has no column '{shown(name)}'. The nearest is {near}")
    return [name for name in names if name not in (spec.time, *spec.series)]


def _origins(given: Any) -> int | list[Value] | None:
    if given is None:
        return None
    if isinstance(given, int | float | np.number):
        return validated(_COUNT.validate_python, plain_number(given), "origins")
    times = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    return validated(VALUES.validate_python, list(map(plain_value, times)), "origins")


def _past_only(spec: Spec) -> list[str]:
    return [name for name, feature in spec.features.items() if not feature.known_ahead]


def _without_others(rows: Sequence[Row], spec: Spec, known: Sequence[str]) -> list[Row]:
    kept = {spec.time, *spec.series, *known, *_past_only(spec)}
    return [{name: value for name, value in x.items() if name in kept} for x in rows]


def _in_time_order(rows: list[Entry], spec: Spec) -> list[Entry]:
    """Those that have a time. Rows of one time keep their order."""
    name = spec.time or ""
    instant = Times(spec, rows[0].x if rows else {}).instant
    instants = np.array([instant(row.x.get(name)) for row in rows])
    order = np.argsort(instants, kind="stable")[: np.count_nonzero(~np.isnan(instants))]
    timed = [rows[at] for at in order.tolist()]
    if all(row.y != row.y for row in timed):
        raise InvalidInput("X: no row has both a time and a label")
    return timed


def _step_of(rows: Sequence[Entry], spec: Spec) -> Duration:
    """The spec's, or the one that a model finds in these times."""
    if spec.step:
        return parse_duration(spec.step)
    by_series: dict[tuple[str, ...], list[Entry]] = defaultdict(list)
    for row in rows:
        by_series[names_in(row.x, spec.series)].append(row)
    longest = sorted(by_series.values(), key=len)[-_SERIES_FOR_A_STEP:]
    scout = Model(spec)
    for own in longest:
        learn_batch(scout, [row._replace(y=0.0) for row in own[-_ROWS_FOR_A_STEP:]])
    if scout.step is None:
        raise InvalidInput("X: no series has two times, so there is nothing to forecast from")
    return parse_duration(scout.step)
