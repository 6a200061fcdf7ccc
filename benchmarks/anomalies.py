"""Anomalies beside River's detectors: python -m benchmarks.anomalies SERIES_FOLDER

The Numenta Anomaly Benchmark labels five events in `nyc_taxi` (Lavin and Ahmad, 2015). An event is
found if a row within a day and a half of its noon is reported. River's detectors give scores and no
threshold, so each reports its highest ones: as many as we do, and then 1 % of the rows. That choice
is made in hindsight, and ours is not.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from river import anomaly, linear_model, optim, preprocessing, time_series

from benchmarks import markdown
from chaintree import Regressor

# The marathon, Thanksgiving, Christmas, New Year and a blizzard.
EVENTS = pd.to_datetime(["2014-11-02", "2014-11-27", "2014-12-25", "2015-01-01", "2015-01-27"])
REACH = pd.Timedelta(hours=36)
DAY, WEEK = 48, 336  # in rows
# The peers' scores count from here on, once they have settled.
WARM_UP = 2 * WEEK

Scores = NDArray[np.float64]


def ours(table: pd.DataFrame) -> Sequence[int]:
    model = Regressor(time="time")
    model.learn_many(table[["time"]], table["riders"])
    return [each["n"] - 1 for each in model.anomalies()]


def half_space_trees(table: pd.DataFrame) -> Scores:
    """On the value, the hour, the weekday, and the change from a week ago."""
    times, y = pd.to_datetime(table["time"]).dt, table["riders"]
    columns = {"y": y, "hour": times.hour + times.minute / 60, "day": times.dayofweek}
    rows = pd.DataFrame(columns | {"change": y.diff(WEEK).fillna(0)}).to_dict("records")
    model: Any = preprocessing.MinMaxScaler() | anomaly.HalfSpaceTrees(window_size=WEEK, seed=0)
    scores = []
    for x in rows:
        scores.append(model.score_one(x))
        model.learn_one(x)
    return np.array(scores, float)


def predictive(table: pd.DataFrame) -> Scores:
    """Around SNARIMAX with a weekly season. These are its scores before they are cut off at 1."""
    regressor = preprocessing.StandardScaler() | linear_model.LinearRegression(optim.SGD(0.005))
    forecaster: Any = time_series.SNARIMAX(p=DAY // 4, d=0, q=0, m=WEEK, sd=1, regressor=regressor)
    model: Any = anomaly.PredictiveAnomalyDetection(forecaster, horizon=1, warmup_period=WEEK)
    scores = np.zeros(len(table))
    for row, y in enumerate(table["riders"].astype(float)):
        if row < WEEK:  # it cannot forecast before it has a season
            forecaster.learn_one(y)
            continue
        limit = model.dynamic_mae.get() + model.n_std * model.dynamic_se_variance.get() ** 0.5
        scores[row] = (y - forecaster.forecast(1)[0]) ** 2 / limit if limit else 0.0
        model.score_one(None, y)
        model.learn_one(None, y)
    return scores


PEERS: dict[str, Callable[[pd.DataFrame], Scores]] = {
    "HalfSpaceTrees": half_space_trees,
    "PredictiveAnomalyDetection": predictive,
}


def judged(table: pd.DataFrame, rows: Sequence[int]) -> tuple[int, int]:
    """The events found, and the days with a report that is near none."""
    times = pd.to_datetime(table["time"].iloc[list(rows)]).to_numpy()
    is_near = abs(times[:, None] - (EVENTS + pd.Timedelta(hours=12)).to_numpy()) <= REACH
    others = times[~is_near.any(axis=1)].astype("datetime64[D]")
    return int(is_near.any(axis=0).sum()), len(set(others))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    table = pd.read_csv(parser.parse_args().folder / "nyc_taxi.csv")
    ours(table[:DAY])  # loads the kernels
    began = time.process_time()
    reported = ours(table)
    results = [("chaintree", reported, time.process_time() - began)]
    for name, peer in PEERS.items():
        began = time.process_time()
        ranked = WARM_UP + np.argsort(-peer(table)[WARM_UP:], kind="stable")
        seconds = time.process_time() - began
        results += [
            (name, ranked[:n].tolist(), seconds) for n in (len(reported), len(table) // 100)
        ]
    lines = [
        [name, str(len(rows)), *map(str, judged(table, rows)), f"{seconds:.1f}"]
        for name, rows, seconds in results
    ]
    header = ["detector", "rows reported", "events found, of 5", "other days", "CPU seconds"]
    print(markdown.table(header, lines))


if __name__ == "__main__":
    main()
