"""What each part of the forecaster earns: python -m benchmarks.forecasting.ablation FOLDER"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

import click
import numpy as np

from benchmarks import markdown
from benchmarks.ablation.__main__ import change, mean_and_worst
from benchmarks.command import folder_argument, plain_errors, progress
from benchmarks.forecasting.backtest import Numbers, backtest
from benchmarks.forecasting.datasets import Dataset, read_datasets
from benchmarks.forecasting.forecasters import ours
from chaintree import Regressor
from chaintree.learn import states
from chaintree.learn.series.ensemble import allocation
from chaintree.learn.series.ensemble.state import Shared, Workspace
from chaintree.learn.series.experts.table import EXPERTS
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.terms.table import NAMES, TERMS
from chaintree.learn.warming import warm_up

# Each part's field of an example, and its place in its table. The prior is the others' base.
PARTS = {
    **{f"expert {name}": ("muted_experts", at) for at, name in enumerate(EXPERTS) if at},
    **{
        f"terms {module.__name__.rpartition('.')[2]}": ("muted_terms", at)
        for at, module in enumerate(TERMS)
    },
}
COLUMNS = ["µs saved", "kB", "next", "worst of them", "all", "worst of them", "interval"]


@contextmanager
def without(part: str) -> Iterator[None]:
    """A muted part is not computed. The lone series' table learner is, as it runs beforehand."""
    make, (field, place) = allocation.workspace, PARTS[part]

    def muted(shared: Shared) -> Workspace:
        work = make(shared)
        work.examples[field] = 1 << place
        return work

    with patch.object(allocation, "workspace", muted):
        yield


def scores_of(datasets: list[Dataset], seeds: int) -> Numbers:
    """By [data set, score]: next, all, interval, and microseconds for a row."""
    found = []
    for data in datasets:
        runs = [backtest(data, partial(ours, seed=seed)) for seed in range(seeds)]
        means = [np.mean([run[score] for run in runs]) for score in ("next", "all", "interval")]
        found.append([*means, 1e6 * min(run["cpu_seconds"] for run in runs) / len(data.y)])
    return np.array(found)


def kilobytes(data: Dataset) -> dict[str, float]:
    """Of each part's shared state. A term has its share of the regression's."""
    model = Regressor(time=data.time, series=data.series)
    model.learn_many(data.rows, data.y)
    panel: Panel = model._model._learner.panel  # type: ignore[attr-defined]
    sizes = [states.nbytes(state) / 1000 for state in panel.shared.experts]
    a_term = sizes[list(EXPERTS).index("line")] / len(NAMES)
    return {
        part: sizes[at] if field == "muted_experts" else a_term * len(TERMS[at].NAMES)
        for part, (field, at) in PARTS.items()
    }


@click.command()
@folder_argument
@click.option("--only", multiple=True, metavar="NAME", help="One data set. May be repeated.")
@click.option("--part", "parts", type=click.Choice(list(PARTS)), multiple=True)
@click.option("--seeds", type=click.IntRange(1), default=3)
def main(folder: Path, only: tuple[str, ...], parts: tuple[str, ...], seeds: int) -> None:
    """Do without each expert and each module of terms, and print the rise in the backtest's scores.

    FOLDER is as for benchmarks.forecasting. Sizes are those of its first data set's model.
    """
    with plain_errors():
        datasets = list(read_datasets(folder, only))
    warm_up()
    names, sizes, rows = [data.name for data in datasets], kilobytes(datasets[0]), []
    whole = scores_of(datasets, seeds)
    for part in parts or PARTS:
        progress(part)
        with without(part):
            found = scores_of(datasets, seeds)
        ratios, saved = found / whole, geometric_mean(whole[:, 3]) - geometric_mean(found[:, 3])
        errors = [cell for score in (0, 1) for cell in mean_and_worst(ratios[:, score], names)]
        interval = change(geometric_mean(ratios[:, 2]))
        rows.append([part, f"{saved:.1f}", f"{sizes[part]:.0f}", *errors, interval])
    click.echo(markdown.table(["without", *COLUMNS], rows))


if __name__ == "__main__":
    main()
