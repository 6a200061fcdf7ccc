"""What each part of `auto` earns, and what it costs: python -m benchmarks.ablation FOLDER"""

from collections.abc import Collection, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import click

from benchmarks import markdown
from benchmarks.ablation import switches, trials
from benchmarks.command import folder_argument, plain_errors, progress
from benchmarks.streams import read_streams
from chaintree.learn.numerics.records import Floats

# A part that saves less of the time than this is not worth removing for speed.
LEAST_SAVING = 0.03
COLUMNS = ["µs saved", "real streams", "worst of them", "awkward streams", "worst of those"]


class Finding(NamedTuple):
    saving: float  # a share of the time
    harm: float  # a share of the error on the real streams
    cells: list[str]


def change(ratio: float) -> str:
    return f"{ratio - 1:+.1%}".replace("%", " %") if ratio < 10 else f"× {ratio:.2g}"


def mean_and_worst(ratios: Floats, names: Collection[str]) -> list[str]:
    ratio, name = max(zip(ratios.tolist(), names, strict=True))
    return [change(geometric_mean(ratios)), f"{change(ratio)}, {name}" if ratio >= 1.0005 else ""]


def measure(
    real: trials.Trials, awkward: trials.Trials, variants: Sequence[Collection[str]]
) -> list[Finding]:
    """Each variant beside the whole."""
    (errors, times), (awkward_errors, _) = (trials.run(t, [(), *variants]) for t in (real, awkward))
    whole, findings = geometric_mean(times[:, 0]), []
    progress(f"with all its parts, a row takes {whole:.1f} µs")
    for number in range(1, len(variants) + 1):
        saved, ratios = whole - geometric_mean(times[:, number]), errors[:, number] / errors[:, 0]
        on_awkward = mean_and_worst(awkward_errors[:, number] / awkward_errors[:, 0], awkward)
        cells = [f"{saved:.1f}", *mean_and_worst(ratios, real), *on_awkward]
        findings.append(Finding(saved / whole, geometric_mean(ratios) - 1, cells))
    return findings


def show(title: str, parts: Sequence[str], findings: Sequence[Finding]) -> None:
    rows = [[part, *finding.cells] for part, finding in zip(parts, findings, strict=True)]
    click.echo(markdown.table([title, *COLUMNS], rows) + "\n")


@click.command()
@folder_argument
@click.option("--stream", "names", multiple=True, help="Run only this one. May be repeated.")
@click.option("--part", "parts", type=click.Choice(list(switches.PARTS)), multiple=True)
@click.option("--rows", type=click.IntRange(200), help="Of each stream, at most. All if absent.")
@click.option("--seeds", type=click.IntRange(1), default=3)
def main(
    folder: Path, names: Sequence[str], parts: Sequence[str], rows: int | None, seeds: int
) -> None:
    """Turn off each part of auto, and print the time saved for a row and the rise in RMSE.

    One part may cover for another. So those that cost time are then turned off one after another,
    starting with the one that earns least for its time.

    It runs on the streams in FOLDER, which is as for benchmarks.accuracy, and on the synthetic
    ones of benchmarks/awkward.py.
    """
    switches.install()
    with plain_errors():
        streams = [stream.head(rows or len(stream.y)) for stream in read_streams(folder, names)]
    real, awkward = trials.real_trials(streams, seeds), trials.awkward_trials(seeds)
    trials.run({"to compile": next(iter(awkward.values()))[:1]}, [()])
    parts = parts or list(switches.PARTS)
    singly = dict(zip(parts, measure(real, awkward, [[part] for part in parts]), strict=True))
    show("without", parts, list(singly.values()))
    dear = [part for part in parts if singly[part].saving >= LEAST_SAVING]
    dear.sort(key=lambda part: singly[part].harm / singly[part].saving)
    if len(dear) > 1:
        together = measure(real, awkward, [dear[: last + 1] for last in range(1, len(dear))])
        show("and then without", dear, [singly[dear[0]], *together])


if __name__ == "__main__":
    main()
