"""A long run of the chaos harness: python -m tests.chaos --faults 1000 --seed 1"""

import os
import shutil
import signal
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import click

from chaintree.learn.warming import warm_up
from tests.chaos.harness import FEWEST_FAULTS, play
from tests.chaos.stage import open_stage
from tests.support.release import ALL

# A deployment is upgraded only once, so a long run is of several, from each release in turn.
FAULTS_IN_A_DEPLOYMENT = 250


@click.command(help=__doc__)
@click.option("--faults", type=click.IntRange(FEWEST_FAULTS), default=1000, show_default=True)
@click.option("--seed", default=0, show_default=True, help="Each deployment takes the next.")
@click.option(
    "--wait-replicas",
    type=click.IntRange(0, 1),
    default=1,
    show_default=True,
    help="With 0, failovers lose rows, and the check fails.",
)
def main(faults, seed, wait_replicas):
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that its processes are stopped
    for name in set(os.environ) - {"CHAINTREE_CACHE_DIR"}:
        if name.upper().startswith("CHAINTREE_"):
            del os.environ[name]
    warm_up()
    tell = partial(print, flush=True)
    began, struck, rows = time.monotonic(), Counter(), 0
    deployments = max(1, faults // FAULTS_IN_A_DEPLOYMENT)
    for number in range(deployments):
        folder = Path(tempfile.mkdtemp(prefix="chaos-"))
        release = ALL[(seed + number) % len(ALL)]
        tell(f"Seed {seed + number}, from {release}. If it fails, the logs stay in {folder}.")
        with open_stage(folder, seed + number, release, wait_replicas) as stage:
            names, learned = play(stage, seed + number, (faults + number) // deployments, tell)
        shutil.rmtree(folder)
        struck.update(names)
        rows += learned
    for name, count in struck.most_common():
        tell(f"{count:5} {name.replace('_', ' ')}")
    minutes = (time.monotonic() - began) / 60
    tell(
        f"{struck.total():,} faults in {minutes:.0f} minutes: all {rows:,} rows were learned once."
    )


if __name__ == "__main__":
    main()
