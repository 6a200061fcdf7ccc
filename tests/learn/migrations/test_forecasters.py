"""Forecasters that the release wrote open with all their series, also those that it had harmed."""

import copy
import json
from datetime import datetime

import pytest

from chaintree import DamagedModel, Regressor
from chaintree.learn import archive
from chaintree.learn.model import Model
from chaintree.learn.snapshot import Snapshot
from tests.support import release
from tests.support.series import DAY, ahead, every, history_of, rows_at, values_of

_WRITE = """
import json, sys
from datetime import datetime, timedelta
import numpy as np
from chaintree import Regressor

def shops(days, step=timedelta(1), suffix="", names="ab"):
    rng, model = np.random.default_rng(0), Regressor(time="t", series=["shop"])
    times = [datetime(2024, 1, 1) + n * step for n in range(days)]
    rows = [{"t": t.isoformat() + suffix, "shop": s, "price": rng.uniform(1, 2)}
            for t in times for s in names if t.weekday() < 6]
    y = [rng.normal(100 * (1 + names.index(x["shop"])) - 9 * x["price"], 2) for x in rows]
    model.learn_many(rows, y)
    return model

models = {"empty": Regressor(time="t", series=["shop"]), "one row": shops(1), "days": shops(900),
          "hours": shops(300, timedelta(hours=1), "+02:00"), "spike": shops(61), "tiny": shops(61),
          "misdated": shops(61)}
models["spike"].learn_one({"t": "2024-03-02", "shop": "a"}, 1e9)
for day, y in ((4, 1), (4, 1e-40), (5, 1e-40), (6, 1), (7, 1e-40), (8, 1)):
    models["tiny"].learn_one({"t": f"2024-03-0{day}", "shop": "new"}, y)
models["misdated"].learn_one({"t": "2025-03-02", "shop": "a"}, 90.0)
said = {}
for name, model in models.items():
    model.save(f"{sys.argv[1]}/{name}")
    said[name] = {"series": model.series(), "forecast": model.forecast(7), "n": model.n}
print(json.dumps(said))
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    return folder, json.loads(release.SECOND.python(_WRITE, folder))


@pytest.mark.parametrize("name", ["empty", "one row", "days", "hours", "spike", "misdated"])
def test_a_forecaster_keeps_its_series_and_goes_on(written, name):
    model, was = Regressor.load(written[0] / name), written[1][name]
    assert model.n == was["n"]
    for series, old in zip(model.series(), was["series"], strict=True):
        ratio = old["error_ratio"] and pytest.approx(old["error_ratio"], rel=0.02)
        assert {field: series[field] for field in old} == old | {"error_ratio": ratio}
    for row, old in zip(model.forecast(7), was["forecast"], strict=True):
        assert row == old | {"prediction": pytest.approx(old["prediction"], rel=0.08)}
    model.learn_many(rows_at(every(DAY, 3, datetime(2026, 7, 1)), shop="a"), [90, 91, 92])
    assert copy.deepcopy(model).forecast(3) == model.forecast(3)


def test_every_value_that_the_release_held_is_there(written):
    times = history_of(Regressor.load(written[0] / "days"), "a")[0]
    assert times == [time for time in every(DAY, 900)[-767:] if time.weekday() < 6]


def test_an_outlier_stays_aside_and_shows_in_the_history(written):
    model = Regressor.load(written[0] / "spike")
    assert history_of(model, "a")[1] == [*values_of(model, "a"), 1e9]


def test_a_row_in_doubt_can_still_be_confirmed(written):
    model = Regressor.load(written[0] / "misdated")
    model.learn_one({"t": "2025-03-03", "shop": "a"}, 91.0)
    assert history_of(model, "a")[1][-2:] == [90.0, 91.0]


def test_a_model_that_tiny_labels_had_ruined_opens_and_says_so(written):
    model = Regressor.load(written[0] / "tiny")
    assert "the pooled weights" in model._model.summary()["started_afresh"]
    assert ahead(model, 1, series=["a"])["prediction"] == pytest.approx([87], abs=8)
    assert history_of(model, "new")[1] == [1e-40, 1e-40, 1, 1e-40, 1]


def test_a_series_whose_own_correction_had_overflowed_starts_that_afresh(written):
    header, arrays = archive.loads((written[0] / "days").read_bytes())
    series = arrays["series"].copy()
    series[0, 452:456] = 255  # the first correction's noise, as NaN
    model = Model.restore(Snapshot(header, arrays | {"series": series}))
    assert model.summary()["started_afresh"] == ["some series' own corrections"]


def test_series_of_another_shape_are_refused(written):
    header, arrays = archive.loads((written[0] / "days").read_bytes())
    with pytest.raises(DamagedModel, match="shape"):
        Model.restore(Snapshot(header, arrays | {"series": arrays["series"][:, :-1]}))
