import pandas as pd
import pytest

from chaintree import InvalidInput, NotFound, Regressor
from chaintree.client import forecasting
from tests.support.shops import SPEC, day, sales

ROWS = sales(shops=9, days=30)
FUTURE = pd.DataFrame(
    [{"shop": shop, "date": day(30 + step), "offer": 1} for shop in range(9) for step in range(4)]
)


@pytest.fixture(scope="module")
def library():
    model = Regressor(**SPEC)
    model.learn_many([row["x"] for row in ROWS], [row["y"] for row in ROWS])
    return model


@pytest.fixture
def shops(client):
    client.create("sales", time="date", series="shop")
    client.update_many("sales", ROWS)
    return client


def test_a_forecast_is_the_librarys_however_it_is_cut_into_requests(shops, library, monkeypatch):
    asked = {"coverage": 0.8, "quantiles": (0.1, 0.9)}
    expected = library.forecast(4, FUTURE, **asked)
    answer = shops.forecast("sales", 4, FUTURE, **asked)
    assert (answer.n, answer.step, answer.rows("date")) == (len(ROWS), "P1D", expected)

    monkeypatch.setattr(forecasting, "MOST_OBSERVATIONS", 10)
    wrapped = [{"x": x} for x in FUTURE.to_dict("records")]
    assert shops.forecast("sales", 4, observations=wrapped, **asked) == answer
    monkeypatch.setattr("chaintree.service.forecasting.PAGE_SERIES", 4)
    assert shops.forecast("sales", 4).rows("date") == library.forecast(4)


def test_series_are_named_and_listed_as_in_the_library(shops, library):
    assert shops.forecast("sales", 2, series=[5, 3]).rows("date") == library.forecast(
        2, series=pd.DataFrame({"shop": [5, 3]})
    )
    assert shops.series("sales") == library.series()
    assert shops.series("sales", order="worst", limit=2) == library.series(order="worst")[:2]
    with pytest.raises(NotFound):
        shops.forecast("sales", 2, series={"shop": 77})
    with pytest.raises(InvalidInput, match="steps"):
        shops.forecast("sales", 0)


@pytest.mark.parametrize(
    "asked", [{"by": []}, {"by": ["shop"], "cumulative": True}, {"explain": True}]
)
def test_a_start_leaves_out_and_adds_the_same_series_however_it_is_cut(client, monkeypatch, asked):
    rows = [row for row in ROWS if row["x"]["shop"] != 4 or row["x"]["date"] < day(10)]
    client.create("sales", time="date", series="shop")
    client.update_many("sales", rows)
    plan = pd.concat([FUTURE, FUTURE[:4].assign(shop=12)])
    whole = client.forecast("sales", 4, plan, start=day(30), **asked)
    assert {"ended_series", "new_series"} <= {notice["kind"] for notice in whole.notices}
    monkeypatch.setattr(forecasting, "MOST_OBSERVATIONS", 10)
    assert client.forecast("sales", 4, plan, start=day(30), **asked).forecasts == whole.forecasts
