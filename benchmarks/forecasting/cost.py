"""The forecaster's speed and memory, on simulated shops: python -m benchmarks.forecasting.cost"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import click
import numpy as np
import pandas as pd
import psutil

from benchmarks import comparison
from benchmarks.command import plain_errors, progress, quick_option
from benchmarks.comparison import Comparison, Target, in_turns
from benchmarks.forecasting.forecasters import lightgbm_model
from chaintree import Regressor
from chaintree.learn.warming import warm_up

STEPS = 28
# A daily series keeps three years and a horizon, so it has stopped growing by then.
FULL_GROWN_DAYS = 1160


def shops(count: int, days: int, every: int = 1) -> tuple[Any, Any]:
    """Rows with a promotion flag, in time order, and their labels."""
    rng, dates = np.random.default_rng(0), pd.date_range("2022-01-03", periods=days)[::every]
    rows = pd.DataFrame({"ds": dates.repeat(count), "unique_id": np.tile(range(count), len(dates))})
    rows["promotion"] = (rng.random(len(rows)) < 0.2).astype(float)
    shape = 1 + 0.2 * np.sin(rows["ds"].dt.day_of_week) + 0.3 * rows["promotion"]
    level = np.tile(rng.uniform(50, 500, count), len(dates))
    return rows, (level * shape * rng.lognormal(0, 0.05, len(rows))).to_numpy()


def forecaster() -> Regressor:
    return Regressor(time="ds", series=["unique_id"], step="P1D")


def seconds_for(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def learning(count: int, total: int, turns: int) -> Comparison:
    rows, y = shops(count, max(total // count, 20))

    def rate(model: Regressor) -> float:
        return len(y) / seconds_for(lambda: model.learn_many(rows, y))

    plain = {"unique_id": {"type": "category"}}
    measures = {"ours": lambda: rate(forecaster()), "auto": lambda: rate(Regressor(features=plain))}
    found = in_turns(measures, turns)
    what = f"`learn_many`, {count:,} series"
    return Comparison(what, "`auto`", "rows/s", found["ours"], found["auto"], Target(0.5))


def memory(count: int) -> Comparison:
    """A series' rings have their full length however few of its days have a row."""
    (rows, y), model, process = shops(count, FULL_GROWN_DAYS, 20), forecaster(), psutil.Process()
    before = process.memory_info().rss
    for start in range(0, len(y), count):
        model.learn_many(rows[start : start + count], y[start : start + count])
    grown, allowed = (process.memory_info().rss - before) / 1e6, 256 * count / 10_000
    what = f"the process's growth, for {count:,} full-grown daily series"
    return Comparison(what, "the budget", "MB", grown, allowed, Target(1, is_ceiling=True))


def next_day(count: int, days: int, turns: int) -> Comparison:
    """One new day is learned, and then every series is forecast. The peer gives no intervals."""
    rows, y = shops(count, days + turns)
    rows = rows.drop(columns="promotion")
    model, peer, known = forecaster(), lightgbm_model("D", 7), count * days
    model.learn_many(rows[:known], y[:known])
    peer.fit(rows[:known].assign(y=y[:known]))
    parts = [slice(start, start + count) for start in range(known, len(y), count)]
    our_days, their_days = iter(parts), iter(parts)

    def ours() -> None:
        day = next(our_days)
        model.learn_many(rows[day], y[day])
        model.forecast(STEPS, coverage=0.8)

    def theirs() -> None:
        day = next(their_days)
        peer.update(rows[day].assign(y=y[day]))
        peer.predict(STEPS)

    measures = {"ours": lambda: seconds_for(ours), "theirs": lambda: seconds_for(theirs)}
    found = in_turns(measures, turns)
    what, beside = f"a new day and {STEPS} steps of {count:,} series", "mlforecast's LightGBM"
    return Comparison(what, beside, "s", found["ours"], found["theirs"], Target(1, is_ceiling=True))


def comparisons(quick: bool, with_peer: bool) -> Iterator[Comparison]:
    yield memory(200 if quick else 10_000)
    for count in (10, 100) if quick else (10, 100, 1000, 10_000):
        yield learning(count, 2000 if quick else 100_000, 1)
    if with_peer:
        yield next_day(50 if quick else 1000, 120, 5)


@click.command()
@quick_option
@click.option("--peer", is_flag=True, help="Compare with mlforecast too, which must be installed.")
def main(quick: bool, peer: bool) -> None:
    """Times are of the processor."""
    found = []
    with plain_errors():
        warm_up()
        for each in comparisons(quick, peer):
            progress(each.what)
            found.append(each)
    click.echo(comparison.table(found))


if __name__ == "__main__":
    main()
