from contextlib import ExitStack

import numpy as np
import pytest

from chaintree.evaluation.actuals import Actuals
from chaintree.evaluation.rules import CYCLES, RuleForecasts, rules_for
from chaintree.learn.features.durations import parse_duration
from chaintree.learn.observation import Entry


def slowly(rule, past, ahead):
    """What a rule says, by its definition. `past` ends at the origin."""
    known = past[~np.isnan(past)]
    same_place = past[len(past) - 1 - (-ahead % rule.cycle) :: -rule.cycle]
    if len(past) <= -ahead % rule.cycle:
        same_place = past[:0]
    used = {
        "last_value": known[-1:],
        "seasonal_naive": same_place[:1],
        "year_before": same_place[:1],
        "seasonal_mean": same_place[:CYCLES],
        "recent_mean": past[-CYCLES * rule.cycle :],
        "mean": past,
    }[rule.name]
    return known[-1] if np.isnan(used).all() else np.nanmean(used)


def test_each_rule_follows_its_definition_over_gaps_and_unknown_labels():
    rng, rules = np.random.default_rng(0), rules_for(parse_duration("P1D"), None)
    y = np.where(rng.random((420, 3)) < 0.2, np.nan, rng.normal(size=(420, 3)))
    y[0] = 1
    rows = [Entry({"t": t, "s": s}, y[t, s], 0) for t, s in np.ndindex(y.shape)]
    with ExitStack() as cleanup:
        given = (row for at, row in enumerate(rows) if row.y == row.y or at % 2)
        forecasts = RuleForecasts(rules, Actuals(given, "t", int, ["s"], [], cleanup))
        for origin in (3, 100, 400):
            forecasts.move_to(origin)
            said, _ = forecasts.of(np.arange(3), origin + np.tile(np.arange(1, 11), (3, 1)))
            expected = [
                [[slowly(rule, own, ahead) for ahead in range(1, 11)] for own in y[: origin + 1].T]
                for rule in rules
            ]
            assert said == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("step", "seasons", "cycles"),
    [
        ("PT1H", None, [24, 168, 8736]),
        ("P1W", None, [52]),
        ("P3M", None, [4]),
        ("P1Y", None, []),
        ("P1M", [3], [3, 12]),
    ],
)
def test_the_cycles_to_repeat_are_the_seasons_and_the_year(step, seasons, cycles):
    rules = rules_for(parse_duration(step), seasons)
    assert [r.cycle for r in rules if r.name in ("seasonal_naive", "year_before")] == cycles
