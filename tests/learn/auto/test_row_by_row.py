"""A table's intervals, quantiles and explanations follow the row."""

import numpy as np
import pandas as pd
import pytest

from chaintree import Regressor
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.spec import Spec

LEARNED, ASKED = 6000, 6000
ROWS = LEARNED + ASKED


def long_tailed_feature(rng):
    X = pd.DataFrame({"size": rng.gamma(1.5, 2, ROWS)})
    return X, 5 + 2 * X["size"] + rng.normal(0, 0.3 + 0.6 * X["size"])


def skewed_noise(rng):
    X = pd.DataFrame(rng.random((ROWS, 5)), columns=list("abcde"))
    noise = (rng.exponential(1, ROWS) - 1) * (0.3 + 2 * X.a) * np.exp(1.5 * X.b)
    return X, 10 * X.a + 5 * np.sin(5 * X.c) + noise


def noisy_categories(rng):
    kinds = rng.integers(5, size=ROWS)
    X = pd.DataFrame(
        {"a": rng.random(ROWS), "b": rng.random(ROWS), "kind": [f"k{k}" for k in kinds]}
    )
    return X, 10 * X.a + kinds + rng.normal(0, np.array([2, 0.5, 4, 1, 1.5])[kinds] * (1 + X.b))


def noise_at_both_ends(rng):
    X = pd.DataFrame(rng.normal(size=(ROWS, 3)), columns=list("abc"))
    return X, 3 * X.a + rng.normal(0, 0.3 + X.b.abs())


@pytest.mark.parametrize(
    "table", [long_tailed_feature, skewed_noise, noisy_categories, noise_at_both_ends]
)
def test_the_interval_covers_in_every_fifth_of_every_feature(table):
    (X, y), model = table(np.random.default_rng(0)), Regressor()
    model.learn_many(X[:LEARNED], y[:LEARNED])
    low, high = np.transpose(model.interval_many(X[LEARNED:], 0.9))
    covered = y[LEARNED:].between(low, high)
    for name, values in X[LEARNED:].items():
        shares = covered.groupby(values if name == "kind" else pd.qcut(values, 5, False)).mean()
        assert shares.between(0.84, 0.96).all(), shares


def learned(X, y, **spec):
    model = Model(Spec(**spec))
    model.learn([Entry(x, label, 0.0) for x, label in zip(X, y, strict=True)])
    return model


def quantiles(model, X, levels):
    return np.array([list(row.values()) for row in model.predict(X).by_level(levels)], float)


@pytest.mark.parametrize("spec", [{}, {"loss": "pinball", "quantile": 0.8}])
def test_quantiles_have_their_share_of_labels_below_them_and_never_cross(spec):
    X, y = skewed_noise(np.random.default_rng(1))
    X, y, levels = X.to_dict("records"), y.to_numpy(), [1e-4, 0.1, 0.5, 0.9, 0.9999]
    model, parts = learned(X[:4000], y[:4000].tolist(), **spec), []
    for start in range(4000, 7000, 100):
        rows = slice(start, start + 100)
        parts.append(quantiles(model, X[rows], levels))
        model.learn([Entry(x, label, 0.0) for x, label in zip(X[rows], y[rows], strict=True)])
    said = np.concatenate(parts)
    assert (np.diff(said) > 0).all()
    assert (y[4000:7000, None] <= said).mean(axis=0) == pytest.approx(levels, abs=0.025)


def test_quantiles_wait_for_rows_and_stay_among_possible_labels():
    rng = np.random.default_rng(2)
    a = rng.random(800)
    X = [{"a": value} for value in a.tolist()]
    assert np.isnan(quantiles(learned(X[:5], a[:5].tolist()), X[:1], [0.5])).all()
    counts = learned(X, rng.poisson(3 * a).astype(float).tolist())
    assert quantiles(counts, X, [0.01]).min() == 0
    flags = learned(X, (rng.random(800) < a).astype(float).tolist(), loss="logistic")
    assert quantiles(flags, [{"a": 0.2}, {"a": 0.8}], [0.01, 0.5, 0.99]).tolist() == [
        [0, 0, 1],
        [0, 1, 1],
    ]


def test_each_feature_gets_its_effect_and_a_useless_one_nearly_nothing():
    rng = np.random.default_rng(3)
    area, lift, door = rng.uniform(20, 120, 4000), rng.random(4000) < 0.25, rng.uniform(1, 60, 4000)
    view = rng.choice(["yard", "street", "sea"], 4000, p=[0.6, 0.3, 0.1])
    X, model = pd.DataFrame({"area": area, "lift": lift, "door": door, "view": view}), Regressor()
    model.learn_many(X, 10 * area + 80 * lift + 200 * (view == "sea") + rng.normal(0, 20, 4000))
    flat = {"area": 100, "lift": True, "door": 7, "view": "sea"}
    said = model.explain_one(flat)
    assert said["prediction"] == model.predict_one(flat)
    assert said["baseline"] + sum(said["effects"].values()) == pytest.approx(said["prediction"])
    assert said["effects"] == pytest.approx(
        {"area": 300, "lift": 80, "door": 0, "view": 200}, abs=30
    )
    assert abs(said["effects"]["door"]) < 10
