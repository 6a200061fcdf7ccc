"""Small synthetic series, and short ways to teach and score a forecaster."""

from datetime import datetime, timedelta

import numpy as np

from chaintree import Regressor

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
MONDAY = datetime(2024, 1, 1)
WEEK = np.array([-0.5, -0.3, -0.2, 0.0, 0.4, 0.9, -0.3])


def every(step, count, start=MONDAY):
    return [start + number * step for number in range(count)]


def weekly(times):
    return WEEK[[time.weekday() for time in times]]


def daily(times):
    return np.sin([2 * np.pi * (time.hour + time.minute / 60 - 9) / 24 for time in times])


def rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def rows_at(times, **others):
    return [{"t": time, **others} for time in times]


def taught(times, y, **spec):
    """A lone series' forecaster."""
    model = Regressor(time="t", **spec)
    model.learn_many(rows_at(times), y)
    return model


def ahead(model, steps, X=None, **options):
    """Each field of `forecast` as a list."""
    rows = model.forecast(steps, X, **options)
    return {field: [row[field] for row in rows] for field in rows[0]}


def shops(count, days, seed=0, shock=0.0):
    """Rows in time order, and labels by [day, shop]. A promotion adds 30 %."""
    rng, times = np.random.default_rng(seed), every(DAY, days)
    promotions = rng.random((days, count)) < 0.25
    level = rng.uniform(50, 500, count) * np.exp(rng.normal(0, 0.01, (days, count)).cumsum(0))
    noise = rng.normal(0, 0.04, (days, count)) + rng.normal(0, shock, (days, 1))
    y = level * (1 + 0.3 * weekly(times)[:, None]) * (1 + 0.3 * promotions) * np.exp(noise)
    X = [
        {"t": time.date().isoformat(), "shop": f"s{shop}", "promo": bool(promotions[day, shop])}
        for day, time in enumerate(times)
        for shop in range(count)
    ]
    return X, y


def chain(**spec):
    return Regressor(time="t", series=["shop"], **spec)


def one_shop(times, y, **spec):
    """A chain of one, which is quicker than a lone series as it has no learner for tables."""
    model = chain(**spec)
    model.learn_many(rows_at(times, shop="a"), y)
    return model


def sales(days, seed=0, level=100.0, start=MONDAY):
    """Days, and sales with a weekly cycle and a noise of 3 %."""
    times = every(DAY, days, start)
    return times, level * (
        1 + 0.3 * weekly(times) + np.random.default_rng(seed).normal(0, 0.03, days)
    )


def history_of(model, *names):
    """A series' times and labels, as a forecast reports them."""
    panel = model._model._panel()
    walls, labels = panel.labels(panel.keys.slots[names], 10**6)
    return [
        datetime(1970, 1, 1) + timedelta(seconds=wall) for wall in walls.tolist()
    ], labels.tolist()


def values_of(model, *names):
    """What a series' forecasts go by, oldest first: nothing that is set aside."""
    panel = model._model._panel()
    history = panel.memory.history(panel.keys.slots[names])
    values = np.roll(history.values, -1 - history.series.head)
    return values[~np.isnan(values)].tolist()


def step_of(model):
    return model.metrics()["series"]["step"]
