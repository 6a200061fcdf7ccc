"""What every expert and term of the forecaster promises. Their kernels run as Python here."""

import copy
import re
from pathlib import Path

import numpy as np
import pytest

from chaintree import DamagedModel, Regressor
from chaintree.learn import states
from chaintree.learn.numerics.records import table
from chaintree.learn.series import named
from chaintree.learn.series.ensemble import allocation, storage
from chaintree.learn.series.ensemble.state import NEAR
from chaintree.learn.series.experts import own_correction, pooled
from chaintree.learn.series.experts import table as experts
from chaintree.learn.series.experts.case import INFORMED, Case, Label
from chaintree.learn.series.experts.versions import LIVE, STEP_START
from chaintree.learn.series.history.states import CORRECTION_TERMS, Correction
from chaintree.learn.series.prior import network
from chaintree.learn.series.prior.past import past_of
from chaintree.learn.series.terms import table as terms
from chaintree.learn.series.terms.view import View
from tests.support.series import HOUR, chain, daily, every, rows_at, shops

each_expert = pytest.mark.parametrize("name", experts.EXPERTS)
each_term = pytest.mark.parametrize("module", terms.TERMS, ids=lambda m: m.__name__.split(".")[-1])
LABEL = Label(target=2.0, value=1.5, weight=1.0, worth=1.0, tolerance=1.0, rank=0.0, row_rank=0.0)


def panel_of(model):
    return model._model._learner.panel


@pytest.fixture(scope="module")
def grown():
    (X, y), model = shops(3, 400), chain()
    model.learn_many(X, y.ravel())
    return model


@pytest.fixture
def panel(grown):
    """Its workspace holds the example of the first shop's next day."""
    model = copy.deepcopy(grown)
    model.predict_one({"shop": "s0", "promo": True})
    panel_of(model)._work.examples["table_advice"] = 1.0
    return panel_of(model)


def case_of(panel):
    work = panel._work
    width = int(work.predictions[NEAR, INFORMED].width)
    parts = (work.examples[NEAR], INFORMED, width, work.inputs[NEAR], work.spare)
    return Case(panel.memory.history(0), *parts)


def state_of(panel, name):
    return panel.shared.experts[list(experts.EXPERTS).index(name)]


def stored(panel, name):
    """All that an expert can learn: its own state, and a series' record."""
    arrays = experts.part(name, "save")(state_of(panel, name), "it")
    return [array.tobytes() for array in (*arrays.values(), panel.histories.series)]


@each_expert
def test_an_expert_advises_and_that_changes_nothing(panel, name):
    before, predict = stored(panel, name), experts.EXPERTS[name].predict
    advice = [predict(state_of(panel, name), case_of(panel), LIVE, 0.5) for _ in range(2)]
    assert np.isfinite(advice[0]) and advice[0] == advice[1]
    assert stored(panel, name) == before


@pytest.mark.parametrize("name", [n for n, m in experts.EXPERTS.items() if hasattr(m, "update")])
def test_an_expert_learns_and_an_earlier_version_stays_as_it_was(panel, name):
    module, state, case = experts.EXPERTS[name], state_of(panel, name), case_of(panel)
    before, advice = stored(panel, name), module.predict(state, case, STEP_START, 0.5)
    module.update(state, case, 0.5, LABEL)
    assert stored(panel, name) != before
    assert module.predict(state, case, STEP_START, 0.5) == advice


@each_expert
def test_an_expert_is_restored_as_it_was_saved_or_refused(panel, name):
    state, restore = state_of(panel, name), experts.part(name, "restore")
    arrays, predict = experts.part(name, "save")(state, "it"), experts.EXPERTS[name].predict
    copied = restore(state, arrays, "it")
    assert states.nbytes(copied) <= states.nbytes(state)
    assert predict(copied, case_of(panel), LIVE, 0.5) == predict(state, case_of(panel), LIVE, 0.5)
    for key, array in arrays.items():
        with pytest.raises(DamagedModel):
            restore(state, arrays | {key: np.zeros(array.shape, np.float16)}, "it")


def test_an_expert_that_was_not_saved_starts_with_no_weight(panel):
    arrays, names = storage.save(panel.shared), list(experts.EXPERTS)
    earlier = ["an_earlier_one" if name == "line" else name for name in names]
    arrays |= named.save_names(earlier, "experts") | named.save_names(earlier, "shared.mixtures")
    fresh = allocation.create(panel.spec, panel.shared.head["grid"])
    shared = storage.restore(allocation.widen(fresh, panel.spec, panel.columns), arrays)
    expected = panel.shared.shares * [name != "line" for name in names]
    assert shared.shares.tolist() == expected.tolist()
    assert not shared.experts[names.index("line")].weights.any()


def test_the_regression_finds_its_terms_by_name(panel):
    state = state_of(panel, "line")
    arrays = pooled.save(state, "it")
    first, second, _, *rest = named.saved_names(arrays, "it")
    found = pooled.restore(
        state._replace(weights=0 * state.weights),
        arrays | named.save_names([second, first, "an_earlier_one", *rest], "it"),
        "it",
    ).weights[LIVE, INFORMED]
    old = state.weights[LIVE, INFORMED].tolist()
    assert found.tolist() == [old[1], old[0], 0, *old[3:]] and old[2] != 0


def test_a_correction_finds_the_weights_of_independent_terms():
    rng, state = np.random.default_rng(0), table(Correction)[0]
    weights = rng.normal(0, 0.1, CORRECTION_TERMS)
    for x in rng.normal(size=(1500, CORRECTION_TERMS)):
        own_correction.correct(state, x, weights @ x + rng.normal(0, 0.1), 1.0, 1.0)
    assert state.weights == pytest.approx(weights, abs=0.02)


def described(module, factor, seconds, short, long):
    """Of a series with seasons and paydays, which ends in a burst."""
    ticks, prior = np.arange(1130), network.create(network.shipped_weights())
    y = 50 + 9 * np.sin(2 * np.pi * ticks / short) + np.random.default_rng(0).normal(0, 1, 1130)
    y[-2:] += 40
    past = past_of(factor * y, 1129, 1130, 1.0, 20_000, seconds, short, long)
    opinion = table(network.Opinion)[0]
    network.encode(prior, past)
    network.decode(prior, past, 3, 3, opinion)
    view = View(past, prior.origin[0], prior.target[0], 3, opinion.expected, 50 * factor, factor)
    return module.describe(view)


@each_term
def test_a_term_has_a_number_for_each_name_in_the_series_unit(module):
    grids = [(3600.0, 24, 168), (86_400.0, 7, 364)]
    plain, larger = (np.array([described(module, f, *grid) for grid in grids]) for f in (1.0, 8.0))
    assert plain.shape[1] == len(module.NAMES) and np.nan_to_num(plain).any()
    assert np.isfinite(plain).any(axis=0).all()
    assert larger == pytest.approx(8 * plain, nan_ok=True)


@pytest.mark.parametrize("field", ["muted_experts", "muted_terms"])
def test_muting_a_part_changes_the_forecast(field):
    times, said = every(HOUR, 400), []
    y = 50 + 9 * daily(times) + np.random.default_rng(0).normal(0, 1, 400)
    for mask in (0, 2):
        model = Regressor(time="t", step="PT1H", max_nodes=100_000)
        model.learn_one({"t": times[0]}, y[0])
        panel_of(model)._work.examples[field] = mask
        said.append(model.learn_many(rows_at(times[1:]), y[1:])[-1])
    assert said[0] != said[1]


def test_no_two_terms_share_a_name():
    assert len(set(terms.NAMES)) == len(terms.NAMES)


@pytest.mark.parametrize(
    ("home", "listed", "mark"),
    [
        (experts, experts.EXPERTS.values(), r"^def predict\(state: \w+, case: Case"),
        (terms, terms.TERMS, r"^def describe\(view: View\)"),
    ],
    ids=["experts", "terms"],
)
def test_every_part_is_in_its_table_and_names_its_published_method(home, listed, mark):
    files = Path(home.__file__).parent.glob("*.py")
    found = {file for file in files if re.search(mark, file.read_text(), re.MULTILINE)}
    assert found == {Path(module.__file__) for module in listed}
    for module in listed:
        assert re.search(r"[A-Z][a-zü]+( et al\.)?,? \(?(19|20)\d\d\b", module.__doc__), module
