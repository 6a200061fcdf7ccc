"""Tables' models that a release made open with all that they had learned, and go on learning."""

import gzip
import json
import pickle

import numpy as np
import pytest

from chaintree import DamagedModel
from chaintree.learn import archive
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.pieces import from_pieces, to_pieces
from chaintree.learn.snapshot import Snapshot
from tests.learn.golden.streams import eventful, steady
from tests.stored.sample import HOME, x_of, y_of
from tests.support import release
from tests.support.mutation import mutations
from tests.support.regressors import LEARNERS, LOSSES

WAITING, FURTHER = 40, 400
CASES = {
    f"{learner} {loss} {rows}": (LEARNERS[learner] | LOSSES[loss], eventful, rows)
    for learner in LEARNERS
    for loss in LOSSES
    for rows in (12, 3000)
} | {
    "auto, empty": ({}, eventful, 0),
    "auto, after a slip": ({}, eventful, 1260),
    "auto, after a jump": ({}, eventful, 4510),
    "auto, grown": ({}, steady, 17_000),
    "auto, at its cap": ({"max_nodes": 1000}, steady, 5000),
    "auto quantile, at its cap": ({"max_nodes": 1000, **LOSSES["pinball"]}, steady, 5000),
    "adaptive, at its cap": ({"learner": "adaptive", "max_nodes": 1000}, steady, 5000),
}
IN_THE_RELEASE = """
import pickle, sys
from chaintree.learn import archive
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.spec import Spec

results = {}
for name, (spec, past, waiting, further, probes) in pickle.load(open(sys.argv[1], "rb")).items():
    model = Model(Spec(**spec))
    model.learn([Entry(x, y, 0.0) for x, y in past])
    asked = model.predict([x for x, _ in waiting], range(1, len(waiting) + 1))
    served = [asked.served(n) for n in range(len(waiting))]
    results[name] = result = {"file": archive.dumps(model.snapshot()), "served": served}
    result["metrics"] = model.metrics()
    result["intervals"] = model.predict(probes).intervals(0.8)
    result["said"] = [model.predict(probes, ahead).predictions for ahead in (1, 30)]
    model.learn([Entry(x, y, 0.0, None, kept) for (x, y), kept in zip(waiting, served)])
    result["further"] = model.learn([Entry(x, y, 0.0) for x, y in further])
pickle.dump(results, open(sys.argv[1], "wb"))
"""


def job_of(name):
    spec, stream, learned = CASES[name]
    is_binary = spec.get("loss") == "logistic"
    rows = [(x, float(y > 2.5) if is_binary else y) for x, y in stream(learned + WAITING + FURTHER)]
    past, waiting, further = rows[:learned], rows[learned:][:WAITING], rows[-FURTHER:]
    probes = [x for x, _ in waiting + further[:100]]
    probes += [{**x, "a": None} for x in probes[:5]] + [{**probes[0], "size": 1e3, "a": 999.0}, {}]
    return spec, past, waiting, further, probes


def in_the_release(which, jobs, folder):
    file = folder / "jobs"
    file.write_bytes(pickle.dumps(jobs))
    which.python(IN_THE_RELEASE, file)
    return pickle.loads(file.read_bytes())


@pytest.fixture(scope="module", params=release.ALL, ids=["first", "second"])
def released(request, tmp_path_factory):
    jobs = {name: job_of(name) for name in CASES}
    return in_the_release(request.param, jobs, tmp_path_factory.mktemp("release"))


@pytest.mark.parametrize("name", CASES)
def test_it_opens_with_the_same_totals_and_predictions_and_goes_on_as_well(name, released):
    (_, _, waiting, further, probes), old = job_of(name), released[name]
    model = Model.restore(archive.loads(old["file"]))
    model = Model.restore(from_pieces(to_pieces(model.snapshot())))
    for figure in ("n", "loss", "rmse", "mae", "coverage", "nodes", "importance"):
        assert model.metrics()[figure] == old["metrics"][figure]
    for ahead, said in zip((1, 30), old["said"], strict=True):
        assert model.predict(probes, ahead).predictions == pytest.approx(said, abs=1e-6)
    if archive.loads(old["file"]).header["revision"] > 1:
        intervals = [ends and pytest.approx(ends) for ends in old["intervals"]]
        assert model.predict(probes).intervals(0.8) == intervals

    late = zip(waiting, old["served"], strict=True)
    model.learn([Entry(x, y, 0.0, None, served) for (x, y), served in late])
    y = np.array([y for _, y in further])
    ours = abs(np.array(model.learn([Entry(x, y, 0.0) for x, y in further])) - y)
    assert np.median(ours) <= 1.3 * np.median(abs(old["further"] - y)) + 0.01
    json.dumps(model.metrics(), allow_nan=False)


def test_a_released_file_that_lies_is_refused_or_harmless(released):
    header, arrays = archive.loads(released["auto pinball 12"]["file"])
    own = {name: arrays[name] for name in arrays if name.startswith(("forest.", "line.", "gauge"))}
    others, refused = {name: arrays[name] for name in arrays.keys() - own.keys()}, 0
    rows = [Entry(x, y, 0.0) for x, y in eventful(40)]
    for _, altered in list(mutations(own, kinds="iu", places=1))[::5]:
        try:
            model = Model.restore(Snapshot(header, altered | others))
        except DamagedModel:
            refused += 1
        else:
            assert np.isfinite(model.learn(rows)).all()
    assert refused


def test_a_model_that_overflowed_opens_with_the_harmed_parts_named(tmp_path):
    _, past, *rest = job_of("auto pinball 3000")
    jobs = {"absurd": ({"loss": "pinball", "quantile": 1e-300}, past, *rest)}
    harmed = archive.loads(in_the_release(release.SECOND, jobs, tmp_path)["absurd"]["file"])
    model = Model.restore(harmed)
    assert model.n == len(past)
    assert "the tail grove" in model.summary()["started_afresh"]
    assert "the linear model" not in model.summary()["started_afresh"]
    assert (
        model.snapshot().arrays["line.weights"].tolist() == harmed.arrays["line.weights"].tolist()
    )
    model.learn([Entry(x, y, 0.0) for x, y in past])
    assert Model.restore(model.snapshot()).n == 2 * len(past)


def test_whichever_part_is_harmed_the_model_opens_and_learns():
    sample = HOME / "format-2-revision-2" / "auto.chaintree.gz"
    header, arrays = archive.loads(gzip.decompress(sample.read_bytes()))
    entries = [Entry(x_of(row), y_of(row), 0.0) for row in range(300)]
    for name, *fields in [
        ("labels", "error"),
        ("line.covariance",),
        ("filter.1.weights",),
        ("network.parameters",),
        ("corrector.parameters",),
        ("forest.nodes", "theta"),
        ("forest.targets",),
        ("tree.nodes", "wealth"),
        ("auto.base_mixture", "regret"),
        ("auto.residuals", "next_error"),
        ("scores.results", "high"),
    ]:
        harmed = arrays[name].copy()
        (harmed[fields[0]] if fields else harmed)[...] = np.nan
        model = Model.restore(Snapshot(header, arrays | {name: harmed}))
        assert model.summary()["started_afresh"], name
        errors = np.subtract(model.learn(entries), [entry.y for entry in entries])
        assert errors[200:].std() < 0.5 * np.std([entry.y for entry in entries]), name
        Model.restore(model.snapshot())
