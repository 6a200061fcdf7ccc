"""The release's own features and scores, as this version reads them."""

import json

import pytest

from chaintree import Regressor
from tests.support import release

TRAIN = """
import json, sys
from chaintree import Regressor

X = [{"day": f"2025/01/{1 + n % 5:02}", "at": f"2025-01-01T{n % 24:02}:30", "a": n % 7 / 7}
     for n in range(700)]
y = [10 * (n % 5) + n % 7 - 3 for n in range(700)]
said = {}
for loss in ("squared", "pinball"):
    model = Regressor(learner="adaptive", loss=loss)
    model.learn_many(X, y, reference=[1.0] * 700)
    model.save(f"{sys.argv[1]}/{loss}")
    said[loss] = [X[:5], model.predict_many(X[:5]).tolist(), model.metrics(), model.features()]
print(json.dumps(said))
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    return folder, json.loads(release.FIRST.python(TRAIN, str(folder)))


@pytest.mark.parametrize("loss", ["squared", "pinball"])
def test_totals_stay_exact_and_features_keep_their_types_and_levels(released, loss):
    X, predictions, metrics, features = released[1][loss]
    model = Regressor.load(released[0] / loss)
    now = model.metrics()
    for field in ("n", "loss", "rmse", "mae", "regret", "history", "coverage"):
        assert now[field] == metrics[field]
    assert metrics["recent"].items() <= now["recent"].items()
    assert model.features() == features
    assert model.predict_many(X).tolist() == pytest.approx(predictions, abs=0.3)

    model.learn_many(X * 4, predictions * 4)
    assert model.features()["day"] == features["day"] | {"type": "category", "rows": 720}
    assert model.metrics()["recent"]["naive_ratio"] < 1
