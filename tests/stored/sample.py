"""Keeps a sample of what this version stores: python -m tests.stored.sample

Run it for each new format or revision, and again whenever that changes before its release. Never
change a sample that has been released.
"""

import asyncio
import gzip
import json
import math
import tempfile
from pathlib import Path

from chaintree import Regressor
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.observation import Observation, Query
from chaintree.learn.snapshot import FORMAT_VERSION, LEARNER_REVISION
from chaintree.learn.spec import WEEK, Spec
from tests.stored import dumps
from tests.support.processes import Consumer
from tests.support.servers import Server
from tests.support.service import checkpoint, open_worker
from tests.support.streams import IN, add_entries
from tests.support.waiting import wait_until

HOME = Path(__file__).parent
PRESENT = HOME / f"format-{FORMAT_VERSION}-revision-{LEARNER_REVISION}"
TEN_YEARS = 520 * WEEK
SPECS = {
    "auto": {},
    "quantile": {"loss": "pinball", "quantile": 0.9},
    "adaptive": {"learner": "adaptive", "features": {"at": {"type": "ignore"}}},
    "chaining": {"learner": "chaining", "loss": "huber"},
    "forecaster": {"time": "at", "series": ["shop"]},
    "calendar": {
        "time": "at",
        "series": ["shop"],
        "timezone": "Europe/Madrid",
        "holidays": ["ES-MD"],
        "features": {"a": {"known_ahead": False}},
    },
    "till": {"time": "at", "series": ["shop"], "step": "PT8H", "aggregate": "sum"},
}
EXPORTED = ("auto", "forecaster", "calendar", "till")
ROWS, UNSAVED_ROWS = 60, 5
STEPS = 3


def x_of(row):
    at = f"2025-03-{1 + row // 24:02}T{row % 24:02}:00"
    return {"a": row * 0.618 % 1 if row % 9 else None, "shop": "nse"[row % 3], "at": at}


def y_of(row):
    return round(math.sin(6 * (row * 0.618 % 1)) + row % 3, 3)


def rows(first, end):
    return [{"x": x_of(n), "y": y_of(n)} for n in range(first, end)]


def observations(first, end, weight=1):
    return [
        Observation(x=x_of(n), y=y_of(n), id=f"row-{n}", weight=weight) for n in range(first, end)
    ]


PROBES = [x_of(row) for row in range(ROWS + 10, ROWS + 14)]


async def add_weights(models, name):
    await models.update(name, observations(ROWS, ROWS + UNSAVED_ROWS, weight=2.5))


async def add_corrections(models, name):
    """A forget in the checkpoint, and after it facts, an unknown label and another forget."""
    await models.forget(name, ForgetQuery(start=x_of(10)["at"], end=x_of(12)["at"]))
    await checkpoint(models, name)
    await models.update(name, [Observation(x=x_of(ROWS + 1), y=None)])
    await models.update(name, [Observation(x={"at": "2023-07-01T12:00", "shop": "gone"}, y=1)])
    await models.forget(name, ForgetQuery(series=[{"shop": "gone"}]))


# Models with entries that only their journals hold: the spec of each, and what adds those.
UNSAVED = {"unsaved": ("chaining", add_weights), "unsaved-calendar": ("calendar", add_corrections)}


async def keep_models(server, folder):
    expected = {}
    specs = SPECS | {name: SPECS[kind] for name, (kind, _) in UNSAVED.items()}
    async with open_worker(server.url, id_ttl=TEN_YEARS) as models:
        for name, spec in specs.items():
            await models.create(name, Spec(**spec, label_ttl=TEN_YEARS))
            await models.update(name, observations(0, ROWS))
            await models.predict(name, [Query(x=x_of(ROWS), id="waiting")], coverage=0.8)
            await checkpoint(models, name)
            if name in UNSAVED:
                await UNSAVED[name][1](models, name)
            said = await models.predict(name, [Query(x=x) for x in PROBES])
            loss = (await models.metrics(name))["loss"]
            expected[name] = {"n": said.n, "predictions": said.predictions, "loss": loss}
        dumps.save(server.client, folder / "redis.json.gz")
        keep_file(folder / "auto.ids.chaintree.gz", await models.export("auto", ids=True))
    return expected


def keep_file(path, data):
    path.write_bytes(gzip.compress(data, mtime=0))


def keep_files(folder, scratch, expected):
    for name in EXPORTED:
        model = Regressor(**SPECS[name])
        model.learn_many([x_of(row) for row in range(ROWS)], [y_of(row) for row in range(ROWS)])
        model.save(scratch / name)
        keep_file(folder / f"{name}.chaintree.gz", (scratch / name).read_bytes())
        if "time" in SPECS[name]:
            expected[name]["forecast"] = model.forecast(STEPS)


def keep_stream(server, folder, scratch, consumer=Consumer):
    """A stream that has been consumed and not trimmed, with one dead letter."""
    server.client.flushall()
    add_entries(server.client, "fed", [*rows(0, ROWS), {"y": "no number"}])
    with consumer(scratch, "--redis-url", server.url, "--no-trim") as running:
        wait_until(lambda: server.client.xlen(f"{IN}:dead"))
        assert running.stop() == 0
    dumps.save(server.client, folder / "stream.json.gz")


def main():
    PRESENT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch)) as server:
        expected = asyncio.run(keep_models(server, PRESENT))
        keep_files(PRESENT, Path(scratch), expected)
        keep_stream(server, PRESENT, Path(scratch))
    (PRESENT / "expected.json").write_text(json.dumps(expected, indent=2) + "\n")


if __name__ == "__main__":
    main()
