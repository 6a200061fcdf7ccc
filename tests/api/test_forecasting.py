import pandas as pd
import pytest

from chaintree import Regressor
from chaintree.learn.forecast_rows import forecast_rows
from tests.support.app import running_app
from tests.support.servers import Server
from tests.support.shops import SPEC, day, sales

ROWS = sales(shops=12, days=40)
READER = {"Authorization": "Bearer reader"}


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    settings = {"token": "writer", "read_token": "reader", "max_forecast_values": 50_000}
    with (
        Server(tmp_path_factory.mktemp("redis")) as server,
        running_app(server.url, max_batch_rows=500, **settings) as http,
    ):
        http.headers["Authorization"] = "Bearer writer"
        http.put("/models/sales", json=SPEC).raise_for_status()
        http.post("/update", json={"model": "sales", "observations": ROWS}).raise_for_status()
        http.post("/update", json={"model": "plain", "x": 1, "y": 1}).raise_for_status()
        yield http


def ask(http, **body):
    return http.post("/forecast", json={"model": "sales", "steps": 3, **body}, headers=READER)


def test_a_forecast_has_the_numbers_of_predict_and_of_the_library(http):
    future = [{"shop": 7, "date": day(40 + step), "offer": step % 2} for step in range(3)]
    known = [{"x": x} for x in future]
    answer = ask(http, series=[{"shop": "7"}], observations=known, coverage=0.8).json()
    (forecast,) = answer.pop("forecasts")
    assert answer == {"model": "sales", "n": len(ROWS), "step": "P1D"}
    assert forecast["key"] == {"shop": "7"}
    assert list(pd.to_datetime(forecast["times"])) == [pd.Timestamp(x["date"]) for x in future]

    asked = {"model": "sales", "observations": known, "coverage": 0.8}
    predicted = http.post("/predict", json=asked).json()
    assert forecast["predictions"] == predicted["predictions"]
    assert forecast["intervals"] == predicted["intervals"]

    model = Regressor(**SPEC)
    model.learn_many([row["x"] for row in ROWS], [row["y"] for row in ROWS])
    rows = model.forecast(3, future, series=7)
    assert [row["prediction"] for row in rows] == forecast["predictions"]


def test_pages_hold_every_series_once(http):
    whole, paged, after = ask(http, history=5).json(), [], {}
    assert "next" not in whole
    assert len(whole["forecasts"][0]["history"]["values"]) == 5
    while after is not None:
        page = ask(http, limit=5, history=5, **after).json()
        paged.append(page["forecasts"])
        after = {"after": page["next"]} if "next" in page else None
    assert list(map(len, paged)) == [5, 5, 2]
    assert sum(paged, []) == whole["forecasts"]  # noqa: RUF017


def test_with_no_limit_a_long_forecast_comes_in_smaller_pages(http):
    page = ask(http, steps=2500).json()
    assert (len(page["forecasts"]), "next" in page) == (5, True)


def test_known_covariates_may_outnumber_a_batch(http):
    known = [
        {"x": {"shop": shop, "date": day(40 + step), "offer": 1}}
        for step in range(60)
        for shop in range(12)
    ]
    offered, unknown = (ask(http, steps=60, observations=rows).json() for rows in (known, None))
    for one, other in zip(offered["forecasts"], unknown["forecasts"], strict=True):
        assert sum(one["predictions"]) > sum(other["predictions"])


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({"model": "plain"}, 422, '"time": "date"'),
        ({"model": "absent"}, 404, "no model named"),
        ({"steps": 0}, 422, "steps"),
        ({"steps": 10**9}, 422, "steps"),
        ({"steps": 5000, "limit": 12}, 413, "5,000 steps of 12 series"),
        ({"series": [{"shop": "nowhere"}]}, 404, "nowhere"),
        ({"series": [{"shop": 1}] * 70_000}, 413, "too many keys"),
        ({"quantiles": [0.5, 1]}, 422, "quantiles[1]"),
        ({"observations": [{"x": {"shop": 1, "date": "soon"}}]}, 422, "observations[0].x.date"),
        ({"observations": [{"x": {"shop": 1, "Date": day(41)}}]}, 422, "x.date: missing"),
        ({"series": ["north"]}, 422, "series[0]: should be an object"),
        ({"observations": [{"x": {"shop": 99, "date": day(41)}}]}, 404, "shop '99'"),
    ],
)
def test_a_forecast_that_cannot_be_made_is_refused_with_the_reason(http, body, status, words):
    response = ask(http, **body)
    assert response.status_code == status
    assert words in response.json()["detail"]


@pytest.mark.parametrize("path", ["/update", "/predict"])
def test_a_row_with_an_unreadable_time_is_refused_by_its_number(http, path):
    label = {"y": 1} if path == "/update" else {}
    rows = [{"x": {"shop": 1, "date": date}, **label} for date in (day(40), "03/02/2025")]
    response = http.post(path, json={"model": "sales", "observations": rows})
    assert (response.status_code, response.json()["rows"]) == (422, [1])
    assert "x.date" in response.json()["detail"]


def test_series_are_searched_and_sorted_by_their_errors(http):
    def listed(**query):
        return http.get("/models/sales/series", params=query, headers=READER).json()

    assert [each["key"]["shop"] for each in listed(search="1")["series"]] == ["1", "10", "11"]
    ratios = [each["error_ratio"] for each in listed(order="worst")["series"]]
    assert ratios == sorted(ratios, reverse=True)
    first = listed(limit=7)
    rest = listed(after=first["next"])
    assert first["series"] + rest["series"] == listed()["series"]
    assert (first["total"], first["series"][0]["n"]) == (12, 40)
    assert http.get("/models/plain/series").status_code == 422


def test_totals_come_in_pages_and_equal_the_librarys(http):
    rows = [{"x": {**row["x"], "area": row["x"]["shop"] % 5}, "y": row["y"]} for row in ROWS]
    spec = {"time": "date", "series": ["area", "shop"]}
    http.put("/models/areas", json=spec).raise_for_status()
    http.post("/update", json={"model": "areas", "observations": rows}).raise_for_status()
    query = {"by": ["area"], "cumulative": True, "explain": True, "coverage": 0.8}
    pages = [ask(http, model="areas", limit=2, **query).json()]
    while "next" in pages[-1]:
        pages.append(ask(http, model="areas", limit=2, after=pages[-1]["next"], **query).json())
    assert [len(page["forecasts"]) for page in pages] == [2, 2, 1]
    assert [notice["kind"] for notice in pages[0]["notices"]] == ["missing_feature"]

    model = Regressor(**spec)
    model.learn_many([row["x"] for row in rows], [row["y"] for row in rows])
    served = forecast_rows([each for page in pages for each in page["forecasts"]], "date")
    assert served == model.forecast(3, **query)


def test_a_total_that_takes_too_many_predictions_is_refused(http):
    answer = ask(http, by=[], steps=10_000, explain=True)
    assert answer.status_code == 413
    assert "10,000 steps of 12 series take 360,000 predictions" in answer.text


def test_anomalies_are_polled_with_the_read_token(http):
    rows = [{"x": step % 7, "y": step % 7 + step % 3 / 10} for step in range(300)]
    http.post("/update", json={"model": "gauge", "observations": rows}).raise_for_status()
    quiet = http.get("/models/gauge/anomalies", headers=READER).json()
    assert quiet["anomalies"] == []
    http.post("/update", json={"model": "gauge", "x": 3, "y": 40}).raise_for_status()
    news = http.get("/models/gauge/anomalies", params={"after": quiet["next"]}).json()
    assert [(each["n"], each["kind"], each["y"]) for each in news["anomalies"]] == [
        (301, "spike", 40)
    ]
    later = http.get("/models/gauge/anomalies", params={"after": news["next"]}).json()
    assert later == {"anomalies": [], "next": news["next"]}
    assert http.get("/models/gauge/anomalies", params={"after": "x"}).status_code == 422
    assert http.get("/models/absent/anomalies").status_code == 404
