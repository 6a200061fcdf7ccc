from itertools import permutations

import numpy as np
import pytest

from chaintree.learn.explanations import explain_rows, predictions_needed, shapley_values
from chaintree.learn.features.columns import Column, Features
from chaintree.learn.features.values import NUMBER
from chaintree.learn.usual_values import UsualValues


def numbers(count):
    return [Column(f"f{index:03}", NUMBER, None, None) for index in range(count)]


def over_all_orders(function, x):
    effects, orders = np.zeros(len(x)), list(permutations(range(len(x))))
    for order in orders:
        row = np.zeros(len(x))
        for feature in order:
            before, row[feature] = function(row), x[feature]
            effects[feature] += (function(row) - before) / len(orders)
    return effects


@pytest.mark.parametrize(
    ("count", "function"),
    [
        (3, lambda x: np.exp(x[0] * x[1] * x[2]) + x[0]),
        (6, lambda x: x[0] * x[3] + np.sin(x[1] + x[2]) + x[4] ** 2),
    ],
)
def test_three_features_or_pairs_get_their_exact_shapley_values(count, function):
    x = np.random.default_rng(count).normal(size=count)
    _, effects = shapley_values(lambda given: function((given * x).T), np.ones(count, bool))
    assert effects == pytest.approx(over_all_orders(function, x), abs=1e-12)


def tangled(values, _rows=None):
    return np.nan_to_num(values[:, 1:]).cumprod(axis=1).cumsum(axis=1)[:, -1]


def test_effects_add_up_and_a_row_gets_the_same_alone_as_in_a_batch():
    rng = np.random.default_rng(0)
    values, usual = rng.choice([0.7, 1.0, 1.4, np.nan], (30, 9)), np.ones(9)
    baseline, effects = explain_rows(tangled, values, usual, numbers(9))
    assert baseline == [8.0] * 30
    assert effects["f000"] == [0.0] * 30
    assert np.sum([baseline, *effects.values()], axis=0) == pytest.approx(tangled(values))
    for row in range(30):
        alone = explain_rows(tangled, values[row : row + 1], usual, numbers(9)).effects
        assert alone == {name: [each[row]] for name, each in effects.items()}


@pytest.mark.parametrize("count", [0, 1, 2, 3, 4, 300])
def test_the_predictions_grow_in_proportion_to_the_features(count):
    asked = []

    def predict(values, rows):
        asked.extend(rows)
        return values.sum(axis=1)

    explain_rows(predict, np.ones((1, count)), np.zeros(count), numbers(count))
    assert count < len(asked) <= predictions_needed(count) <= 6 * count + 1


def test_a_kept_feature_stays_in_the_baseline():
    values = np.array([[5.0, 2.0], [7.0, 3.0]])
    said = explain_rows(lambda x, _: x.prod(axis=1), values, np.ones(2), numbers(2), ["f000"])
    assert said == ([5.0, 7.0], {"f001": pytest.approx([5.0, 14.0])})


def sampled(rows, at_once):
    features, usual = Features({}), UsualValues()
    for x in rows:
        features.widen_for(x)
    usual.widen(features.columns)
    values = features.encode(rows)
    for start in range(0, len(rows), at_once):
        usual.note(values[start : start + at_once], start)
    return features, usual


def test_usual_values_are_the_median_the_commonest_or_absent():
    rng = np.random.default_rng(1)
    rows = [
        {
            "km": 1e300 if n % 100 == 0 else "n/a" if n % 9 == 0 else rng.uniform(0, 10),
            "sale": n % 7 < 2 or n > 4700,
            "sky": str(rng.choice(["dry", "rain", "snow"], p=[0.45, 0.3, 0.25])),
            "coupon": True if n % 10 == 0 else None,
            "late": 3.0 if n > 4000 else None,
        }
        for n in range(5000)
    ]
    features, usual = sampled(rows, 700)
    [right] = features.encode([{"km": 5.0, "sale": False, "sky": "dry", "late": 3.0}])
    np.testing.assert_allclose(usual.row(), right, atol=0.5, rtol=0)
    singly = sampled(rows, 1)[1]
    np.testing.assert_array_equal(singly.arrays()["usual"], usual.arrays()["usual"])
