"""What every component promises. The kernels run as Python here."""

import re
import sys
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

import chaintree.learn
from chaintree import DamagedModel
from chaintree.learn.auto.experts import EXTRAS
from chaintree.learn.experts import grove, least_squares, neighbours, nlms, rare_events
from chaintree.learn.experts.forest.state import AVERAGED, BOOSTED, Settings
from chaintree.learn.experts.linear import memory as linear_memory
from chaintree.learn.experts.linear import model as linear
from chaintree.learn.experts.residuals import autoregression, clock
from chaintree.learn.losses import loss_of
from chaintree.learn.mixing import adapt_ml_prod, calibration, ml_poly
from chaintree.learn.scaling import changes, drift, flatlines, standardiser, target
from chaintree.learn.spec import Spec
from tests.support.windows import window_over

ROWS, WIDTH = 64, 3
_RNG = np.random.default_rng(0)
X = np.c_[_RNG.random((ROWS, 2)), np.arange(ROWS) % 37 == 3]
Y = X @ [2.0, -1.0, 50.0] + _RNG.normal(0, 0.1, ROWS)
QUANTILE = loss_of(Spec(loss="pinball", quantile=0.9))[0]


class Driver(NamedTuple):
    """How to show row `n` to a component. A detector has no `predict`, and answers in `update`."""

    module: object
    create: object
    predict: object
    update: object
    restore_with: tuple = ()


def regression(module, create, **more):
    def update(state, n):
        module.update(state, X[n], Y[n], 1.0)

    return Driver(module, create, lambda state, n: module.predict(state, X[n]), update, **more)


def of_grove(**settings):
    def create():
        return grove.create(Settings("g", trees=2, min_rows=8, **settings), [False] * WIDTH)

    return regression(grove, create)


def extra(module):
    return Driver(
        module,
        lambda: module.widen(module.create(0), range(WIDTH)),
        lambda state, n: module.predict(state, X[n]),
        lambda state, n: module.update(state, window_over(X[: n + 1], Y[: n + 1])),
    )


def neighbours_of(state, n):
    return neighbours.predict(state[0], window_over(X[:n], Y[:n]), X[n], np.arange(1, n + 1), 0.0)


def update_events(state, n):
    rule = rare_events.find(state[0], X[n])
    if rule != rare_events.NO_RULE:
        return rare_events.update(state[0].rules[rule], 0.5, 0.0, Y[n], True) > 0
    window, kinds = window_over(X[:n], Y[:n]), np.full(WIDTH, rare_events.NUMBER)
    return Y[n] > 9 and rare_events.explain(state[0], window, kinds, X[n], 0.5, 0.0, Y[n])


def row_for_residuals(n):
    return autoregression.Row(X[n, 0], X[n, 1], n % 168, 3600.0, 1.0, np.zeros(8), np.zeros(8))


def update_residuals(state, n):
    row = row_for_residuals(n)
    error = Y[n] - autoregression.predict(state[0], row)[0]
    autoregression.update(state[0], row, Y[n], 1.0)
    autoregression.remember(state[0], row, Y[n], error, 1.0)


def mixed_by_prod(state, n):
    return adapt_ml_prod.predict(state.mixer[0], state.experts, X[n], np.zeros(WIDTH))


def scaler_after(n):
    scaler = target.create()[0]
    for y in Y[:n]:
        target.update(scaler, y)
    return scaler


def calibrated(state, n):
    return calibration.predict(state[0], QUANTILE, X[n, 0], 0.0, 1.0, np.zeros(3))


LINEAR = SimpleNamespace(**vars(linear_memory) | vars(linear))
COMPONENTS = {
    "experts.least_squares": regression(least_squares, lambda: least_squares.create(WIDTH)),
    "experts.nlms": regression(nlms, lambda: nlms.create(WIDTH, 0.5)),
    "experts.linear.model": regression(
        LINEAR, lambda: LINEAR.make_room(LINEAR.widen(LINEAR.create(0), [0, 1], {2: 1.0}))
    ),
    "experts.grove": of_grove(),
    "experts.grove averaged": of_grove(kind=AVERAGED),
    "experts.grove boosted": of_grove(kind=BOOSTED),
    **{
        module.__name__.removeprefix("chaintree.learn."): extra(module)
        for module in EXTRAS.values()
    },
    "experts.neighbours": Driver(
        neighbours,
        neighbours.create,
        lambda state, n: neighbours_of(state, n)[0],
        lambda state, n: neighbours.update(
            state[0],
            window_over(X[: n + 1], Y[: n + 1]),
            np.arange(1.0, 4),
            neighbours_of(state, n)[1],
        ),
        (WIDTH,),
    ),
    "experts.rare_events": Driver(
        rare_events,
        rare_events.create,
        lambda s, n: rare_events.find(s[0], X[n]),
        update_events,
        (WIDTH,),
    ),
    "experts.residuals.autoregression": Driver(
        autoregression,
        autoregression.create,
        lambda state, n: autoregression.predict(state[0], row_for_residuals(n))[0],
        update_residuals,
    ),
    "experts.residuals.clock": Driver(
        clock,
        clock.create,
        lambda state, n: clock.predict(state[0], 60.0 * n + 120, 1.0),
        lambda state, n: clock.update(state[0], 60.0 * n),
    ),
    "mixing.ml_poly": Driver(
        ml_poly,
        lambda: ml_poly.create(WIDTH),
        lambda state, n: ml_poly.predict(state[0], X[n]),
        lambda state, n: ml_poly.update(state[0], X[n], Y[n], 1.0),
    ),
    "mixing.adapt_ml_prod": Driver(
        adapt_ml_prod,
        lambda: adapt_ml_prod.create(WIDTH),
        mixed_by_prod,
        lambda s, n: adapt_ml_prod.update(s.mixer[0], s.experts, X[n], mixed_by_prod(s, n), -Y[n]),
    ),
    "mixing.calibration": Driver(
        calibration,
        calibration.create,
        calibrated,
        lambda s, n: calibration.update(
            s[0], QUANTILE, calibrated(s, n), 1.0, np.zeros(3), Y[n], 1.0
        ),
    ),
    "scaling.target": Driver(
        target,
        target.create,
        lambda state, n: target.predict(state[0], X[n, 0]),
        lambda state, n: target.update(state[0], Y[n]) > 0,
    ),
    "scaling.standardiser": Driver(
        standardiser,
        standardiser.create,
        lambda state, n: standardiser.predict(state[0], Y[n]),
        lambda state, n: standardiser.update(state[0], Y[n]),
    ),
    "scaling.flatlines": Driver(
        flatlines,
        flatlines.create,
        lambda state, n: flatlines.predict(state[0]),
        lambda state, n: flatlines.update(state[0], X[n, 2]),
    ),
    "scaling.changes": Driver(
        changes,
        changes.create,
        None,
        lambda state, n: changes.update(state[0], scaler_after(n), Y[n], 0.0, Y[n], 0.1),
    ),
    "scaling.drift": Driver(
        drift, drift.create, None, lambda state, n: drift.update(state[0], Y[n], *X[n, :2])
    ),
}
each_component = pytest.mark.parametrize("driver", COMPONENTS.values(), ids=COMPONENTS)


def saved(driver, state):
    return {name: array.tolist() for name, array in flat(driver.module.save(state, "it")).items()}


def flat(arrays):
    """Each field as an array of its own, so that padding is not compared."""
    plain = {}
    for name, array in arrays.items():
        fields = array.dtype.names
        plain |= flat({f"{name}.{f}": array[f] for f in fields}) if fields else {name: array}
    return plain


def restored(driver, arrays):
    return driver.module.restore(driver.create(), arrays, "it", *driver.restore_with)


def run(driver, state, rows):
    said = []
    for n in rows:
        said += [driver.predict(state, n) if driver.predict else 0, driver.update(state, n) or 0]
    return said


@each_component
def test_it_learns_and_predicting_changes_nothing(driver):
    state = driver.create()
    assert np.isfinite(run(driver, state, range(ROWS))).all()
    learned = saved(driver, state)
    assert learned != saved(driver, driver.create())
    if driver.predict:
        assert driver.predict(state, 5) == driver.predict(state, 5)
        assert saved(driver, state) == learned


@each_component
def test_saving_and_restoring_in_mid_stream_equals_not_stopping(driver):
    state = driver.create()
    run(driver, state, range(38))
    arrays = driver.module.save(state, "it")
    whole = run(driver, state, range(38, ROWS))  # which must not reach what was saved
    copy = restored(driver, arrays)
    assert run(driver, copy, range(38, ROWS)) == whole
    assert saved(driver, copy) == saved(driver, state)


@each_component
def test_a_missing_or_mistyped_array_is_refused(driver):
    arrays = driver.module.save(driver.create(), "it")
    assert all(name.split(".")[0] == "it" for name in arrays)
    for name, array in arrays.items():
        others = {key: kept for key, kept in arrays.items() if key != name}
        for wrong in (others, others | {name: np.zeros(array.shape, np.float16)}):
            with pytest.raises(DamagedModel):
                restored(driver, wrong)


def test_every_component_is_in_this_suite():
    home, found = Path(chaintree.learn.__file__).parent, set()
    for folder in ("experts", "mixing", "scaling"):
        for file in (home / folder).rglob("*.py"):
            if re.search(r"^def update\(", file.read_text(), re.MULTILINE):
                found.add(".".join(file.relative_to(home).with_suffix("").parts))
    assert found == {name.split()[0] for name in COMPONENTS}


@pytest.mark.parametrize("name", sorted({name.split()[0] for name in COMPONENTS}))
def test_it_names_its_published_method(name):
    module = import_module(f"chaintree.learn.{name}")
    # A method that takes a folder is named at the folder's top.
    is_folder = name.count(".") > 1
    text = module.__doc__ + sys.modules[module.__package__].__doc__ * is_folder
    assert re.search(r"[A-Z][\w'’-]+( et al\.)?('s)?,? \(?(19|20)\d\d\b", text)
