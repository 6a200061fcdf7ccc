"""Train the prior, and write its weights: python -m training"""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import click
import numpy as np
import torch

from chaintree.learn.series.prior.network import WEIGHTS_FILE
from training import fitting
from training.examples import Examples, examples

PART = 50_000  # origins that one process simulates at a time


@click.command(help=__doc__)
@click.option("--origins", default=3_000_000, show_default=True, help="Each has four examples.")
@click.option("--epochs", default=6, show_default=True)
@click.option("--seed", default=0, show_default=True)
@click.option("--processes", default=2, show_default=True, help="That simulate.")
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), default=WEIGHTS_FILE)
def main(origins: int, epochs: int, seed: int, processes: int, output: Path) -> None:
    began, seeds = time.monotonic(), [(seed, part) for part in range(-(-origins // PART))]
    examples(100, [seed])  # compiles once for all the processes
    with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
        parts = pool.map(examples, [origins // len(seeds)] * len(seeds), seeds)
        data = Examples._make(map(np.concatenate, zip(*parts, strict=True)))
    click.echo(f"{len(data.origins):,} origins after {time.monotonic() - began:.0f} s")
    torch.set_num_threads(1)  # the layers are too small to share, and sums keep their order
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    model = fitting.Network()
    for epoch, loss in enumerate(fitting.fit(model, data, epochs), start=1):
        click.echo(f"epoch {epoch}: loss {loss:.4f} after {time.monotonic() - began:.0f} s")
    np.save(output, model.weights().astype(np.float16))


if __name__ == "__main__":
    main()
