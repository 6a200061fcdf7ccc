"""A covariate that comes only with the label helps through its past, and never its future."""

import copy

import numpy as np
import pytest

from chaintree import Regressor
from tests.support.series import DAY, ahead, every, rmse

SPEC = {"time": "t", "features": {"rain": {"known_ahead": False}}, "max_nodes": 2000}
DAYS = every(DAY, 600)


def rain(seed=0, persistence=0.0):
    values = np.random.default_rng(seed).normal(0, 10, len(DAYS))
    for day in range(1, len(DAYS)):
        values[day] += persistence * values[day - 1]
    return 100 + values


def noise(seed=1):
    return np.random.default_rng(seed).normal(0, 1, len(DAYS))


def errors_by_distance(x, y, steps):
    """And the model, which is given no future value."""
    model, errors = Regressor(**SPEC), []
    rows = [{"t": day, "rain": value} for day, value in zip(DAYS, x, strict=True)]
    model.learn_many(rows[:450], y[:450])
    for origin in range(450, 590, 3):
        errors.append(ahead(model, steps)["prediction"] - y[origin : origin + steps])
        model.learn_many(rows[origin : origin + 3], y[origin : origin + 3])
    return np.sqrt(np.mean(np.square(errors), axis=0)), model


@pytest.mark.parametrize("persistence", [0.0, 0.9])
def test_a_lead_is_used_as_far_as_it_reaches_and_reported_errors_say_so(persistence):
    x = rain(0, persistence)
    errors, model = errors_by_distance(x, np.roll(x, 4) + noise(), 8)
    assert errors[:4].max() < 4
    assert errors[5:].min() > 7
    reported = [each["rmse"] for each in model.metrics()["by_steps"]]
    assert min(reported[4:8]) > 7


def test_an_effect_that_is_spread_over_days_is_found_beside_a_wandering_level():
    x = rain()
    y = noise(2).cumsum() + 0.5 * np.roll(x, 2) + 0.3 * np.roll(x, 3) + 0.2 * np.roll(x, 9)
    assert errors_by_distance(x, y, 2)[0].max() < 3  # without it, 6


@pytest.mark.parametrize("kind", [float, str])
def test_its_value_for_the_step_itself_is_never_seen(kind):
    y = rain().round(-1)
    values = y if kind is float else [f"level {value}" for value in y]
    model, rows = (
        Regressor(**SPEC),
        [{"t": t, "rain": v} for t, v in zip(DAYS, values, strict=True)],
    )
    assert rmse((model.learn_many(rows[:300], y[:300]) - y[:300])[100:]) > 9
    assert model.predict_one(rows[300]) == model.predict_one({"t": DAYS[300]})
    assert model.forecast(5, rows[300:305]) == copy.deepcopy(model).forecast(5)


def test_it_needs_a_forecaster():
    with pytest.raises(ValueError, match="known_ahead needs time"):
        Regressor(features={"rain": {"known_ahead": False}})
