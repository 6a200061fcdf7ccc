import asyncio

from chaintree.learn.forecast_query import ForecastQuery, KnownRow
from chaintree.learn.observation import Observation, Query
from chaintree.learn.spec import Spec
from tests.support.service import checkpoint, open_worker
from tests.support.shops import SPEC, day, sales


async def test_a_long_forecast_lets_other_models_go_on_and_comes_from_one_state(redis_url):
    async with open_worker(redis_url) as models:
        await models.create("sales", Spec(**SPEC))
        await models.update("sales", [Observation(**row) for row in sales(shops=1000, days=8)])
        await models.update("other", [Observation(x=1, y=1)])
        query = ForecastQuery(steps=100)
        before = await models.forecast("sales", query)

        forecasting = asyncio.create_task(models.forecast("sales", query))
        for _ in range(5):
            await models.predict("other", [Query(x=1)])
        assert not forecasting.done()
        newer = [Observation(x={"shop": shop, "date": day(8)}, y=500) for shop in range(1000)]
        await models.update("sales", newer)
        assert await forecasting == before
        assert (await models.forecast("sales", query)).n == before.n + 1000


async def test_many_known_rows_of_one_series_let_other_models_go_on(redis_url):
    async with open_worker(redis_url) as models:
        await models.create("sales", Spec(**SPEC))
        await models.update("sales", [Observation(**row) for row in sales(shops=1, days=30)])
        await models.update("other", [Observation(x=1, y=1)])
        known = [KnownRow(x={"shop": 0, "date": day(30 + n), "offer": 1}) for n in range(20_000)]

        forecasting = asyncio.create_task(models.forecast("sales", ForecastQuery(steps=7), known))
        for _ in range(5):
            await models.predict("other", [Query(x=1)])
        assert not forecasting.done()
        assert "19,993 rows" in (await forecasting).notices[0]["message"]


async def test_every_worker_has_the_same_anomalies_and_sums(redis_url):
    rows = sales(shops=4, days=90)
    rows[250]["y"] = rows[350]["y"] = 900.0
    query = ForecastQuery(steps=7, by=[], cumulative=True, coverage=0.8)
    async with open_worker(redis_url) as first, open_worker(redis_url) as second:
        await first.create("m", Spec(**SPEC))
        await first.update("m", [Observation(**row) for row in rows[:300]])
        await checkpoint(first)
        for row in rows[300:]:
            await second.update("m", [Observation(**row)])
        page = await first.anomalies("m", None, 100)
        assert page["anomalies"]
        assert await second.anomalies("m", None, 100) == page
        assert await second.forecast("m", query) == await first.forecast("m", query)
