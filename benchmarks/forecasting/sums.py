"""Forecasts of totals and lead times: python -m benchmarks.forecasting.sums FOLDER"""

from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

import chaintree
from benchmarks import markdown
from benchmarks.command import folder_argument, plain_errors, progress
from benchmarks.forecasting.backtest import UNSCORED_SHARE
from benchmarks.forecasting.datasets import Dataset, read_datasets
from chaintree.evaluation import scores
from chaintree.learn.warming import warm_up

# Enough for a total, which has one forecast for each origin and step.
ORIGINS = 60
FORTNIGHT, YEAR, SERVICE_LEVEL = 14, 365, 0.9
SUMS = ("total", "by first key", "lead time", "total over lead time")


def forecasts_of(data: Dataset, steps: int, **asked: Any) -> Any:
    """As a data frame. A lead time is the last of the running sums."""
    result = chaintree.backtest(
        data.rows, data.y, steps, known=data.covariates, time=data.time, series=data.series, **asked
    )
    said = pd.DataFrame(result.forecasts)
    return said[said["steps"] == steps] if asked.get("cumulative") else said


def coverages(data: Dataset) -> list[str]:
    """Of the 80 % intervals of each of `SUMS`, with how many were scored."""
    kinds: list[dict[str, Any] | None] = [
        {"by": []},
        {"by": data.series[:1]} if len(data.series) > 1 else None,
        {"cumulative": True},
        {"by": [], "cumulative": True},
    ]
    cells = []
    for asked in kinds:
        said = None if asked is None else forecasts_of(data, data.horizon, origins=ORIGINS, **asked)
        if said is None or said.empty:
            cells.append("")
            continue
        ends = said[["actual", "prediction_low", "prediction_high"]].to_numpy(float).T
        cells.append(f"{100 * scores.coverage(*ends):.0f} % of {len(said):,}")
    return cells


def fortnights(data: Dataset) -> list[str]:
    """An order for two weeks of daily demand, beside that quantile of last year's fortnights."""
    firsts = range(int(UNSCORED_SHARE * len(data.times)), len(data.times) - FORTNIGHT, FORTNIGHT)
    origins = [data.times[first - 1] for first in firsts]
    asked = {"origins": origins, "cumulative": True, "quantiles": [SERVICE_LEVEL]}
    said, grid = forecasts_of(data, FORTNIGHT, **asked), pd.DataFrame(data.grid())
    sums = grid.rolling(FORTNIGHT).sum()
    last_year = sums.rolling(YEAR - FORTNIGHT + 1, min_periods=1).quantile(SERVICE_LEVEL).to_numpy()
    simple = last_year[data.steps_in(said["origin"]), data.series_in(said)]
    y, ours = said[["actual", f"prediction_q{SERVICE_LEVEL}"]].to_numpy(float)[~np.isnan(simple)].T
    losses = [scores.pinball_loss(y, q, SERVICE_LEVEL) for q in (ours, simple[~np.isnan(simple)])]
    enough = f"{100 * np.mean(y <= ours):.0f} %"
    return [f"{len(y):,}", f"{losses[0] / losses[1]:.3f}", enough]


@click.command()
@folder_argument
@click.option("--only", multiple=True, metavar="NAME", help="One data set. May be repeated.")
def main(folder: Path, only: tuple[str, ...]) -> None:
    """On the data sets with several series. A lead time is the data set's whole horizon."""
    covered, orders = [], []
    with plain_errors():
        warm_up()
        for data in (data for data in read_datasets(folder, only) if data.series):
            progress(data.name)
            covered.append([data.name, *coverages(data)])
            if data.frequency == "D":
                orders.append([data.name, *fortnights(data)])
    header = ["daily data set", "fortnights", "pinball loss over last year's", "order was enough"]
    tables = markdown.table(["80 % intervals held", *SUMS], covered), markdown.table(header, orders)
    click.echo("\n\n".join(tables))


if __name__ == "__main__":
    main()
