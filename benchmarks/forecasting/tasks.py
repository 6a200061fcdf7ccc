"""Tasks of two public benchmarks, fev and GIFT-Eval: python -m benchmarks.forecasting.tasks FOLDER

A task holds back the last few windows of every series, and each is forecast from all before it.
"""

import json
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import click
import numpy as np
import pandas as pd

import chaintree
from benchmarks import markdown
from benchmarks.command import folder_argument, plain_errors, progress
from benchmarks.comparison import figure
from benchmarks.forecasting.backtest import Numbers
from chaintree.evaluation import scores
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.warming import warm_up

LEVELS = [tenths / 10 for tenths in range(1, 10)]
MEASURES = ("mase", "wql")
# The competitions' series have no dates. All end here, so that none shows another's future.
UNDATED_END = "2020-01-01"
SHORT_SERIES = ("m3_yearly", "m3_quarterly", "m3_monthly", "tourism_monthly")


class Task(NamedTuple):
    name: str
    series: list[Numbers]
    times: list[str]  # of the longest series; the others have the last of these
    step: str
    season: int
    horizon: int
    windows: int
    published: dict[str, dict[str, float]]  # each peer's scores

    @property
    def held_back(self) -> range:
        """At each window's origin, how many of a series' values are still to come."""
        return range(self.windows * self.horizon, 0, -self.horizon)


def read_tasks(folder: Path, names: Sequence[str] = ()) -> list[Task]:
    index = json.loads((folder / "index.json").read_text())
    if unknown := set(names) - set(index):
        raise ValueError(f"{folder} has no task named {min(unknown)}")
    return [_read(folder, name, index[name]) for name in names or index]


def _read(folder: Path, name: str, about: dict[str, Any]) -> Task:
    with np.load(folder / about["file"]) as file:
        values, lengths = file["values"].astype(float), file["lengths"]
    series = [values[end - size : end] for end, size in zip(lengths.cumsum(), lengths, strict=True)]
    step, end = parse_duration(about["step"]), pd.Timestamp(about["end"] or UNDATED_END)
    every = f"{step.months}MS" if step.months else pd.Timedelta(seconds=step.seconds)
    times = [t.isoformat() for t in pd.date_range(end=end, periods=lengths.max(), freq=every)]
    shape = (about[field] for field in ("step", "season", "horizon", "windows", "published"))
    return Task(name, series, times, *shape)


def quantiles_of(task: Task, numbers: Sequence[int]) -> Numbers:
    """By [series, window, step, level], from one model that learns these series."""
    rows = [
        {"time": when, "series": f"s{number}"}
        for number in numbers
        for when in task.times[-len(task.series[number]) :]
    ]
    result = chaintree.backtest(
        rows,
        np.concatenate([task.series[number] for number in numbers]),
        task.horizon,
        origins=[task.times[-count - 1] for count in task.held_back],
        quantiles=LEVELS,
        time="time",
        series=["series"],
        step=task.step,
    )
    found = defaultdict(list)
    for row in result.forecasts:
        found[row["series"]].append([row[f"prediction_q{level}"] for level in LEVELS])
    if len(result.forecasts) != len(numbers) * task.windows * task.horizon:
        raise ValueError(f"{task.name}: a forecast is missing")
    said = np.array([found[f"s{number}"] for number in numbers], float)
    return said.reshape(len(numbers), task.windows, task.horizon, len(LEVELS))


def score(task: Task, quantiles: Numbers) -> dict[str, float]:
    """The median's MASE, the weighted quantile loss, and the 80 % interval's coverage."""
    if not np.isfinite(quantiles).all():
        raise ValueError(f"{task.name}: a quantile is missing")
    at = dict(zip(LEVELS, np.moveaxis(quantiles, -1, 0), strict=True))
    y = np.array([own[-task.held_back[0] :] for own in task.series]).reshape(at[0.5].shape)
    scaled = [
        scores.mase(y[number, window], at[0.5][number, window], own[:-count], task.season)
        for number, own in enumerate(task.series)
        for window, count in enumerate(task.held_back)
    ]
    return {
        "mase": float(np.nanmean(scaled)),
        "wql": scores.weighted_quantile_loss(y, at),
        "coverage": scores.coverage(y, at[0.1], at[0.9]),
    }


def run(task: Task, alone: bool) -> dict[str, float]:
    numbers = range(len(task.series))
    groups = [numbers[at : at + 1] for at in numbers] if alone else [numbers]
    return score(task, np.concatenate([quantiles_of(task, group) for group in groups]))


@click.command()
@folder_argument
@click.option("--only", multiple=True, metavar="NAME", help="One task. May be repeated.")
@click.option("--short", is_flag=True, help="Only the four tasks of short series.")
@click.option("--alone", is_flag=True, help="Give each series a model of its own.")
def main(folder: Path, only: tuple[str, ...], short: bool, alone: bool) -> None:
    """Each ratio is over the best published score on that task."""
    rows, ratios = [], []
    with plain_errors():
        warm_up()
        for task in read_tasks(folder, only + SHORT_SERIES * short):
            progress(task.name)
            began, ours = time.process_time(), run(task, alone)
            best = {m: min(peer[m] for peer in task.published.values()) for m in MEASURES}
            ratios.append([ours[measure] / best[measure] for measure in MEASURES])
            cells = [f"{ours['mase']:.3f}", f"{ours['wql']:.4f}", *(f"{r:.3f}" for r in ratios[-1])]
            seconds = figure(time.process_time() - began)
            rows.append([task.name, *cells, f"{100 * ours['coverage']:.0f} %", seconds])
    means = (f"{geometric_mean(each):.3f}" for each in zip(*ratios, strict=True))
    header = ["task", "MASE", "WQL", "MASE ratio", "WQL ratio", "coverage", "CPU seconds"]
    click.echo(markdown.table(header, [*rows, ["geometric mean", "", "", *means, "", ""]]))


if __name__ == "__main__":
    main()
