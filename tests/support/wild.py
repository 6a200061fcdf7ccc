"""Seeded streams that are valid and absurd: each has its own mix of wild numbers and spells.

`python -m tests.support.wild FIRST END` checks the streams of those seeds, for a long run.
"""

import json
import sys
from datetime import datetime, timedelta

import numpy as np

from chaintree.learn import archive
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.spec import Spec

LOSSES = [
    {},
    {"loss": "absolute"},
    {"loss": "huber"},
    {"loss": "huber", "delta": 1e100},
    {"loss": "huber", "delta": 1e-300},
    {"loss": "pinball", "quantile": 0.9},
    {"loss": "pinball", "quantile": 1e-300},
    {"loss": "pinball", "quantile": 1 - 1e-16},
    {"loss": "logistic"},
]
LEARNERS = [
    {},
    {"max_nodes": 1000},
    {"bound": 3.0, "features": {"a": {"low": -1.7e308, "high": 1.7e308}}},
    {"learner": "adaptive", "bound": 1e-300, "features": {"a": {"low": 0.0, "high": 5e-324}}},
    {"learner": "adaptive"},
    {"learner": "chaining"},
    {"learner": "chaining", "roots": "zero"},
    {"learner": "adaptive", "roots": "grid", "bound": 0.5, "horizon": 30},
]
SPECS = [learner | loss for learner in LEARNERS for loss in LOSSES]
SIZES = [5e-324, 1e-308, 1e-300, 1e-160, 1e-100, 1e-40, 1e-15, 1e15, 1e40, 1e160, 1e300]
SIZES += [sys.float_info.max, 1.0, 1e-8, 1e8, 1e4]


def wild_numbers(rng, ordinary, is_positive=False):
    """Some of the numbers replaced or rescaled: singly, in spells, or growing without end."""
    numbers, rows = ordinary.copy(), len(ordinary)
    for _ in range(rng.integers(4)):
        start = int(rng.choice([0, 1, 2, 16, rng.integers(rows)]))
        spell = np.arange(rows)[start : start + int(rng.choice([1, 3, 20, rows]))]
        spell = spell[rng.random(len(spell)) < rng.choice([0.03, 0.5, 1, 1])]
        size = rng.choice(SIZES, rng.choice([1, len(spell)]))
        size = size if is_positive else size * rng.choice([-1, 0, 1, 1], len(size))
        with np.errstate(all="ignore"):
            growing = numbers[spell] * rng.choice([0.1, 0.7, 1.5, 10.0]) ** np.arange(len(spell))
            numbers[spell] = [size, size * numbers[spell], growing][rng.integers(3)]
        numbers = np.nan_to_num(numbers)
    return np.maximum(numbers, SIZES[0]) if is_positive else numbers


def wild_stream(seed, spec, lengths=(6, 20, 80, 300, 700)):
    rng = np.random.default_rng(seed)
    rows = int(rng.choice(lengths))
    a, b, noise = rng.normal(size=(3, rows))
    wild_a = wild_numbers(rng, a if rng.random() < 0.7 else np.exp(4 * a))
    signal = [0 * a, a, wild_a, wild_a][rng.integers(4)]
    y = signal + rng.choice([0, 1e-9, 0.3]) * noise + rng.choice([0, 100])
    y = wild_numbers(rng, y.round() if rng.random() < 0.3 else y)
    y = (y > np.sort(y)[rows // 2]).astype(float) if spec.get("loss") == "logistic" else y
    weights, references = wild_numbers(rng, np.ones(rows), True), wild_numbers(rng, noise)
    b = wild_numbers(rng, b) if rng.random() < 0.7 else wild_a
    hours = np.clip(wild_numbers(rng, np.arange(rows, dtype=float)), -1.7e7, 6.9e7)
    features = {
        "a": wild_a.tolist(),
        "b": b.tolist(),
        "kind": [f"k{level}" for level in rng.integers(rng.choice([2, 1000]), size=rows)],
        "t": [(datetime(2025, 1, 1) + timedelta(hours=hour)).isoformat() for hour in hours],
    }
    shares = {name: rng.choice([0, 0.5, 0.97, 1, 1]) for name in features}
    X = [
        {name: values[row] for name, values in features.items() if rng.random() < shares[name]}
        for row in range(rows)
    ]
    columns = zip(X, y.tolist(), references.tolist(), weights.tolist(), strict=True)
    return [Entry(x, label, 0.0, said, None, weight) for x, label, said, weight in columns]


def check_stream(seed):
    """A model of this stream can be saved and loaded, and then goes on as if it had not been."""
    spec = SPECS[seed % len(SPECS)]
    model, entries = Model(Spec(**spec)), wild_stream(seed, spec)
    half = len(entries) // 2
    said = model.learn(entries[:half])
    rest = entries[half:]
    if seed % 5 == 0:  # the labels come late, and in reverse
        asked = model.predict([entry.x for entry in rest], range(1, len(rest) + 1))
        rest = [entry._replace(served=asked.served(n)) for n, entry in enumerate(rest)][::-1]
    said += model.learn(rest[:-3])
    loaded = Model.restore(archive.loads(archive.dumps(model.snapshot())))
    assert loaded.learn(rest[-3:]) == model.learn(rest[-3:])
    assert np.isfinite(said).all()
    json.dumps(loaded.summary(), allow_nan=False)


if __name__ == "__main__":
    failed = 0
    for number in range(int(sys.argv[1]), int(sys.argv[2])):
        try:
            check_stream(number)
        except Exception as error:
            failed += 1
            print(number, SPECS[number % len(SPECS)], repr(error))
    sys.exit(f"{failed} failed" if failed else 0)
