"""The prior by itself: its kernels against plain NumPy, and what its weights have learned."""

import numpy as np
import pytest

from chaintree.learn.features.durations import DAY, HOUR, WEEK
from chaintree.learn.numerics.records import table
from chaintree.learn.series.prior import anniversaries, network, statistics
from chaintree.learn.series.prior.past import past_of

GRIDS = {"day": (DAY, 7, 364), "week": (WEEK, 52, 1), "hour": (HOUR, 24, 168), "year": (3e7, 1, 1)}


def past(values, grid="day", day=20_000, turn=0):
    """The ring is turned by so many places."""
    seconds, short, long = GRIDS[grid]
    ring, head = np.roll(np.asarray(values, float), turn), (len(values) - 1 + turn) % len(values)
    return past_of(ring, head, len(values), 1.0, day, float(seconds), short, long)


def said(history, ahead, prior=None):
    """The mean, and then the quantiles."""
    prior, opinion = prior or network.create(network.shipped_weights()), table(network.Opinion)[0]
    network.encode(prior, history)
    network.decode(prior, history, ahead, ahead, opinion)
    return np.r_[opinion.expected, opinion.quantiles]


def noisy(count, seed=0):
    rng = np.random.default_rng(seed)
    y = 50 + 9 * np.sin(np.arange(count) * 2 * np.pi / 7) + rng.normal(0, 1, count).cumsum()
    return np.r_[np.where(rng.random(count - 1) < 0.1, np.nan, y[:-1]), y[-1]]


def test_the_kernels_compute_the_network_that_was_packed():
    rng = np.random.default_rng(0)
    layers = [(rng.normal(0, n**-0.5, (m, n)), rng.normal(0, 0.1, m)) for n, m in network.LAYERS]
    prior = network.create(network.packed(layers).astype(np.float32))
    found = said(past(noisy(800)), 5, prior)
    inputs = [np.clip(np.nan_to_num(x), -200, 200) for x in prior[5:7]]
    context, hidden = (np.sign(x) * 4 * ((1 + abs(x)) ** 0.25 - 1) for x in inputs)
    for number, (matrix, biases) in enumerate(layers[:3]):
        context = matrix @ (np.maximum(context, 0) if number else context) + biases
    hidden = layers[3][0] @ hidden + layers[3][1] + context
    for matrix, biases in layers[4:]:
        hidden = matrix @ np.maximum(hidden, 0) + biases
    centre = network.GATE * hidden[: network.CANDIDATES] @ inputs[1][: network.CANDIDATES]
    quantiles = np.maximum.accumulate(hidden[network.FIRST_QUANTILE : network.OUTPUTS])
    offsets = np.exp(hidden[network.LOG_SCALE]) * np.r_[hidden[network.MEAN], quantiles]
    target = prior.target[0]
    assert found == pytest.approx(target.centre + target.unit * (centre + offsets), rel=1e-4)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("count", [1, 2, 9, 60, 1200])
def test_a_forecast_depends_on_the_values_alone(grid, count):
    """Not on their unit, their place in the ring, or what was forecast before."""
    used, y = network.create(network.shipped_weights()), noisy(count)
    said(past(noisy(1500, seed=1), "week" if grid == "day" else "day"), 300, used)
    found = said(past(y, grid), 3)
    assert np.isfinite(found).all() and (np.diff(found[1:]) >= 0).all()
    assert said(past(y, grid, turn=5), 3, used).tolist() == found.tolist()
    assert said(past(1024 * y, grid), 3) == pytest.approx(1024 * found)


def test_it_tells_noise_from_a_walk():
    widths = []
    for shocks in np.random.default_rng(0).normal(size=(12, 300)):
        noise, walk = (past(100 + y) for y in (shocks, shocks.cumsum()))
        widths.append([np.ptp(said(y, ahead)[2:-1]) for y in (noise, walk) for ahead in (1, 25)])
    noise_near, noise_far, walk_near, walk_far = np.mean(widths, axis=0)
    assert [noise_near, walk_near] == pytest.approx([2.56, 2.56], rel=0.2)
    assert noise_far < 1.5 * noise_near and walk_far > 3 * walk_near


def test_the_weights_are_small_and_weights_of_another_shape_are_refused():
    assert network.WEIGHTS_FILE.stat().st_size < 2e6
    with pytest.raises(ValueError, match="other inputs or layers"):
        network.create(network.shipped_weights()[1:])


@pytest.mark.parametrize(
    ("rule", "dates"),
    [
        (anniversaries.DATE, ["2021-07-04", "2022-07-04", "2023-07-04", "2024-07-04"]),
        (anniversaries.WEEKDAY, ["2021-11-25", "2022-11-24", "2023-11-23", "2024-11-28"]),
        (anniversaries.WEEKDAY, ["2021-05-31", "2022-05-30", "2023-05-29", "2024-05-27"]),
        (anniversaries.EASTER, ["2021-04-02", "2022-04-15", "2023-04-07", "2024-03-29"]),
    ],
)
def test_a_day_that_stood_out_is_found_by_its_rule(rule, dates):
    *before, target = np.array(dates, "datetime64[D]").astype(int).tolist()
    days, found = np.arange(target - 1200, target - 2), table(anniversaries.Anniversaries)[0]
    history = past(np.where(np.isin(days, before), 20, 100), day=target - 3)
    anniversaries.find(history, 3, 200.0, found)
    assert found.weakest.tolist() == [-160 * (each == rule) for each in range(3)]
    anniversaries.find(history, 10, 200.0, found)
    assert found.certain == 0


def test_the_week_before_two_holidays_running_does_not_stand_out():
    days = np.arange("2021-09-01", "2024-12-16", dtype="datetime64[D]")
    y = [20 if str(day)[5:] in ("12-25", "01-01") else 100 for day in days]
    found = table(anniversaries.Anniversaries)[0]
    anniversaries.find(past(y, day=days[-1].astype(int)), 3, 100.0, found)
    assert found.certain == 0


def test_the_statistics_pass_over_gaps():
    y = noisy(30)
    known, spare = np.sort(y[~np.isnan(y)]), np.zeros(30)
    assert len(known) < 30
    assert statistics.mean(y, 30) == pytest.approx(known.mean())
    assert statistics.median(y, 30, spare) == np.median(known)
    assert statistics.trimmed_mean(y, 30, 3) == pytest.approx(known[1:-1].mean())
    assert statistics.variogram(y, 30, 4) == pytest.approx(np.nanmean(abs(y[4:] - y[:-4])))
    assert statistics.curvature(y, 30, 1) == pytest.approx(np.nanmean(abs(np.diff(y, 2))))
