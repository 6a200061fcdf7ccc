"""Seeded streams of the wildest rows that a forecaster accepts.

`python -m tests.support.wild_rows FIRST COUNT` puts so many seeds to the test.
"""

import json
import math
import random
import sys
from datetime import datetime, timedelta

from chaintree.learn import archive
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.spec import Spec

SIZES = (0.0, 5e-324, 1e-300, 1e-40, 1e-3, 1.0, 1e3, 1e12, 1e39, 1e154, 1e300, sys.float_info.max)
WEIGHTS = (1e-300, 1e-3, 0.5, 30.0, 1e160)
NAMES = ("a", "b", "c", "", "17", "<b>", "я" * 1000, "\0\n")
PLACEHOLDERS = ("0001-01-01", "1900-01-01T00:00:00.001", "1970-01-01", "9999-12-31T23:59:59-23:59")
STEPS = (0.5, 60, 900, 3600, 86_400, 86_400, 7 * 86_400, 30.4375 * 86_400, 365 * 86_400)
OFFSETS = ("", "", "", "Z", "+01:00", "+02:00", "-09:30")
DECLARED = (None, None, "PT1M", "PT1H", "P1D", "P1M")
START, LAST_SECOND = datetime(2024, 10, 20), 2e11


def spec_of(rng):
    return Spec(
        time="t",
        series=rng.choice([["shop"], ["shop"], ["shop", "item"]]),
        step=rng.choice(DECLARED),
        loss=rng.choice(["squared", "pinball"]),
        max_series=rng.choice([2, 5, 100]),
        time_optional=True,
    )


def stretches(rng):
    """Runs of rows, each wrong in its own ways, and things to forget."""
    step, clocks = rng.choice(STEPS), {}
    for _ in range(rng.randint(3, 14)):
        if rng.random() < 0.15:
            yield _to_forget(rng, step, max(clocks.values(), default=0))
            continue
        step = rng.choice(STEPS) if rng.random() < 0.15 else step
        shops = rng.sample(NAMES, rng.choice([1, 1, 2, 3]))
        level = rng.choice(SIZES) * rng.choice([1, 1, -1]) if rng.random() < 0.4 else 100.0
        slip = rng.choice([0, 0, 0, -3 * step, -200 * step, 50 * step, 365 * 86_400, -365 * 86_400])
        start, offset = clocks.get(shops[0], 0) + slip, rng.choice(OFFSETS)
        seconds = [start + step * number for number in range(rng.choice([1, 2, 3, 10, 40, 90]))]
        clocks |= dict.fromkeys(shops, seconds[-1] + step - slip * (rng.random() < 0.7))
        rows = [_row(rng, shop, second, offset, level) for second in seconds for shop in shops]
        yield rng.choice([rows, rows, rows, rows[::-1], rng.sample(rows, len(rows))])


def _time(second, offset=""):
    second = max(min(second, LAST_SECOND), -LAST_SECOND / 4)
    return (START + timedelta(seconds=second)).isoformat() + offset


def _row(rng, shop, second, offset, level):
    x = {"t": _time(second, offset), "shop": shop, "item": rng.choice("xxxy")}
    y, weight, chance = level * rng.uniform(0.5, 1.0), 1.0, rng.random()
    if chance < 0.04:
        y = rng.choice(SIZES) * rng.choice([1, -1])
    elif chance < 0.08:
        y = math.nan
    elif chance < 0.12:
        weight = rng.choice(WEIGHTS)
    elif chance < 0.14:
        x["t"] = rng.choice([*PLACEHOLDERS, None])
    elif chance < 0.2:
        x[rng.choice(["price", "heat"])] = rng.choice(SIZES)
    return Entry(x, y, 0.0, weight=weight)


def _to_forget(rng, step, latest):
    start = latest - step * rng.choice([1, 5, 50])
    asked = {"series": [{"shop": rng.choice(NAMES)}], "start": _time(start)}
    asked["end"] = _time(start + step * rng.choice([0, 3, 100]))
    return ForgetQuery(**dict(rng.sample(sorted(asked.items()), rng.randint(1, 3))))


def try_seed(seed):
    """One model takes whole batches. The other takes single rows, and is reloaded on the way."""
    rng = random.Random(seed)
    spec = spec_of(rng)
    whole, single, rows = Model(spec), Model(spec), 0
    for stretch in stretches(rng):
        if isinstance(stretch, ForgetQuery):
            assert whole.forget_fault(stretch) is None
            assert whole.forget(stretch) == single.forget(stretch)
        else:
            said, rows = whole.learn(stretch), rows + len(stretch)
            assert all(map(math.isfinite, said))
            assert [single.learn([entry])[0] for entry in stretch] == said
        Model.check(*whole.snapshot_apart())
        if rng.random() < 0.3:
            single = Model.restore(single.snapshot())
    assert whole.n == rows
    assert list(whole.snapshot_apart()[1]) == list(single.snapshot_apart()[1])
    loaded = Model.restore(archive.loads(archive.dumps(whole.snapshot())))
    probes = [{"shop": shop, "item": "x"} for shop in NAMES]
    answers = (loaded.predict(probes).predictions, loaded.series("", None, 100, "key"))
    assert json.dumps([answers, loaded.metrics()], allow_nan=False)
    assert answers[0] == whole.predict(probes).predictions
    return rows


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    rows = 0
    for seed in range(first, first + count):
        try:
            rows += try_seed(seed)
        except Exception as error:
            error.add_note(f"with the seed {seed}")
            raise
    print(f"{count:,} streams and {rows:,} rows: all that was saved could be loaded")
