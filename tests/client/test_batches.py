import pytest

from chaintree import InvalidInput, Regressor
from chaintree.learn.observation import Observation
from tests.support.app import running_app

XS = [{"a": i % 7, "note": "x" * 100} for i in range(100)]
YS = [i % 7 + i % 2 for i in range(100)]
ROWS = [{"x": x, "y": y} for x, y in zip(XS, YS, strict=True)]


def test_batches_give_the_numbers_of_one_long_list(connect, proxy):
    client, regressor = connect(proxy.url, batch_rows=30), Regressor()
    learned = client.update_many("m", (Observation(**row) for row in ROWS))
    assert (learned.n, learned.duplicates, len(proxy.bodies)) == (100, 0, 4)
    assert learned.predictions == list(regressor.learn_many(XS, YS))
    predicted = client.predict_many("m", [{"x": x} for x in XS], coverage=0.9)
    assert predicted.predictions == list(regressor.predict_many(XS))
    assert predicted.intervals[-1] == tuple(regressor.interval_one(XS[-1], 0.9))
    assert client.predict_many("m", []).intervals is None


def test_a_batch_is_bounded_in_bytes_too(connect, proxy):
    assert connect(proxy.url, batch_bytes=2000).update_many("m", ROWS).n == 100
    assert 1800 < max(map(len, proxy.bodies)) <= 2000


@pytest.mark.parametrize("limit", [{"max_batch_rows": 7}, {"max_body_bytes": 1500}])
def test_batches_shrink_to_a_services_lower_limits(connect, redis_url, limit):
    with running_app(redis_url, **limit) as http:
        learned = connect(http.base_url).update_many("m", ROWS)
    assert (learned.n, len(learned.predictions)) == (100, 100)


@pytest.mark.parametrize("row", [{"x": 1, "y": "2"}, {"x": 1, "y": float("nan")}, {"x": 1}])
def test_a_malformed_row_anywhere_stops_all_before_any_is_sent(connect, proxy, row):
    with pytest.raises(InvalidInput, match=r"observations\[100\]\.y") as refusal:
        connect(proxy.url, batch_rows=30).update_many("m", [*ROWS, row])
    assert (refusal.value.rows, any(proxy.bodies)) == ([100], False)


def test_a_refusal_counts_rows_as_the_caller_does(connect, service):
    client = connect(service.base_url, batch_rows=30)
    client.create("m", loss="logistic")
    rows = [{"x": 1, "y": 2 if number == 64 else 1} for number in range(100)]
    with pytest.raises(InvalidInput, match=r"\[64\].*the first 60 rows") as refusal:
        client.update_many("m", rows)
    assert (refusal.value.rows, client.describe("m").n) == ([64], 60)
