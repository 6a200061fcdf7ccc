"""Which of a file's rows follow those that a served forecaster has learned, for --only-new."""

import math
from collections.abc import Callable

from chaintree.client import Client
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.forecast_query import names_in
from chaintree.learn.series.time.reader import TimeReader
from chaintree.learn.spec import Spec
from chaintree.messages import Description
from chaintree.tables.timeline.spacing import seconds_in
from chaintree.tables.timeline.timeline import Example


def novelty_test(client: Client, model: Description, spec: Spec) -> Callable[[Example], bool]:
    instant, time = TimeReader(spec).instant, spec.time or ""
    if not model.n:
        return lambda _row: True
    if spec.aggregate:  # a series' last step may be open, and only the last event says how far
        latest = instant(model.latest_row.get(time))
        return lambda row: instant(row.x[time]) > latest

    def names(key: dict[str, str]) -> tuple[str, ...]:
        return tuple(key[name] for name in spec.series)

    steps = {names(one["key"]): instant(one["last"]) for one in client.series(model.name)}
    # A step that was sent empty has moved the series on, and its value may have come since.
    answer = client.forecast(model.name, 1, history=1)
    pasts, half_step = answer.forecasts, seconds_in(parse_duration(answer.step or "P1D")) / 2
    values = {names(one["key"]): instant(t) for one in pasts for t in one["history"]["times"]}

    def is_new(row: Example) -> bool:
        own = names_in(row.x, spec.series)
        last = steps.get(own, -math.inf)
        if not math.isnan(row.y) and values.get(own, last) < last - half_step:
            last = values[own] + half_step  # that time is the step's, and a row's may be later
        return instant(row.x[time]) > last

    return is_new
