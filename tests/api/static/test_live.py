"""The page keeps up with a service that changes, goes away, or wants a token."""

import time

import pytest
from playwright.async_api import expect

from chaintree import Client
from chaintree.learn import archive
from chaintree.learn.features.durations import DAY, HOUR, MINUTE
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.spec import Spec
from tests.support.app import running_app
from tests.support.dashboard import (
    REGRET,
    demand,
    figure,
    open_model,
    panel,
    paths_requested,
    scrolls_sideways,
)
from tests.support.processes import Service
from tests.support.servers import DURABLE, Server
from tests.support.waiting import eventually

pytestmark = pytest.mark.asyncio(loop_scope="module")

TOKEN, READ_TOKEN = "all-access-token-1", "read-only-token-2"


async def test_new_rows_leave_focus_scroll_and_typed_text_alone(page, client):
    client.update_many("bikes", demand(300))
    await open_model(page, "bikes")
    field = panel(page, "Try a prediction").get_by_label("temperature")
    await field.fill("12")
    place = await field.bounding_box()

    client.update("bikes", x={"temperature": 30, "holiday": True}, y=100)
    await expect(page.get_by_label("holiday")).to_be_visible()
    await page.keyboard.type(".5")

    await expect(figure(page, "Rows learned")).to_have_text("301")
    await expect(field).to_have_value("12.5")
    assert (await field.bounding_box())["y"] == pytest.approx(place["y"], abs=1)


async def test_only_what_has_changed_and_is_on_screen_is_fetched(page, client):
    client.update_many("bikes", demand(50))
    await page.set_viewport_size({"width": 1280, "height": 400})
    await open_model(page, "bikes")
    paths = paths_requested(page)

    await eventually(lambda: len(paths) >= 2)
    assert set(paths) == {"/models/bikes"}

    client.update("bikes", x={"wind": 3}, y=1)
    await expect(figure(page, "Rows learned")).to_have_text("51")
    await eventually(lambda: paths[-1] == "/models/bikes")
    reports = {path.rpartition("/")[2] for path in paths}
    assert reports - {"anomalies"} == {"bikes", "metrics", "predictions"}

    await panel(page, "Learned function").scroll_into_view_if_needed()
    await eventually(lambda: "/models/bikes/curve" in paths)


async def test_a_hidden_tab_rests_and_catches_up_when_it_is_shown(page, client):
    # A headless browser's tabs are never hidden, so the page is told that it is.
    set_hidden = """(value) => {
        Object.defineProperty(document, "hidden", {value, configurable: true});
        document.dispatchEvent(new Event("visibilitychange"));
    }"""
    client.update("m", x=1, y=1)
    await page.clock.install()
    await page.add_init_script(f"({set_hidden})(true)")
    await open_model(page, "m")
    paths = paths_requested(page)

    await page.clock.run_for(5000)
    assert paths == []

    client.update("m", x=2, y=2)
    await page.evaluate(set_hidden, False)
    await expect(figure(page, "Rows learned")).to_have_text("2")


async def test_the_age_of_an_idle_model_s_last_row_keeps_counting(page, client):
    client.update("m", x=1, y=1)
    await open_model(page, "m")
    await page.clock.set_fixed_time(time.time() + 2.5 * 3600)
    await expect(page.get_by_text("last row 2 h ago")).to_be_visible()


async def test_a_feed_that_began_long_after_its_history_is_silent_soon_after_it_stops(page, client):
    for name, quiet in (("fed", MINUTE), ("stopped", 20 * MINUTE)):
        end = time.time() - quiet
        times = [end - 7 * DAY] * 200 + [end - ago for ago in range(HOUR, -1, -30)]
        model = Model(Spec())
        model.learn([Entry({"a": n % 7}, n % 7, when) for n, when in enumerate(times)])
        client.restore(name, archive.dumps(model.snapshot()))
    await page.goto("/")

    await expect(page.get_by_role("row", name="stopped").locator(".state")).to_have_text("Silent")
    await expect(page.get_by_role("row", name="fed").locator(".state")).not_to_have_text("Silent")


async def test_a_checkpoint_that_does_not_fit_in_redis_shows_in_the_status(page, tmp_path):
    with Server(tmp_path) as redis, running_app(redis.url, checkpoint_seconds=3600) as idle:
        with Client(str(idle.base_url)) as client:
            client.update_many("m", demand(500))
        redis.client.config_set("maxmemory", redis.client.info()["used_memory"] + 300_000)
        with running_app(redis.url, checkpoint_seconds=0.2) as http:
            await page.goto(str(http.base_url.join("/#/models/m")))
            status = panel(page, "Status")

            await expect(status).to_contain_text("UnsavedIts checkpoint was not saved")
            await status.get_by_role("button").click()
            await expect(page.locator(".meaning")).to_contain_text("no row is lost")
            redis.client.config_set("maxmemory", 0)


async def test_a_model_that_is_made_deleted_and_made_again_is_followed(page, client):
    await page.goto("/#/models/m")
    await expect(page.get_by_text("There is no such model")).to_be_visible()
    client.update("m", x={"old": 1}, y=1)
    await expect(page.get_by_label("old")).to_be_visible()

    client.delete("m")
    await expect(page.get_by_text("This model has been deleted")).to_be_visible()
    await expect(panel(page, REGRET)).to_be_hidden()

    client.update("m", x={"new": 2}, y=1)
    await expect(page.get_by_label("new")).to_be_visible()
    await expect(page.get_by_label("old")).to_have_count(0)


async def test_it_says_when_redis_or_the_service_is_away_and_recovers(page, tmp_path):
    status, alert = page.locator("#status"), page.get_by_role("alert")
    with (
        Server(tmp_path / "redis", **DURABLE) as redis,
        Service(tmp_path, "--redis-url", redis.url) as service,
    ):
        service.http.post("/update", json={"model": "m", "x": 1, "y": 1})
        await page.goto(f"{service.url}/#/models/m")
        await expect(status).to_have_text("Live")

        for stop, start in ((redis.kill, redis.start), (service.stop, service.start)):
            stop()
            await expect(alert).to_contain_text("The service is away.")
            await expect(figure(page, "Rows learned")).to_have_text("1")
            start()
            await expect(status).to_have_text("Live")
            await expect(alert).to_be_hidden()


async def test_a_model_that_cannot_be_read_says_why(page, valkey, redis_url):
    with running_app(redis_url) as http:
        http.put("/models/m", json={})
    valkey.client.hset("chaintree:{m}:model", "format", 99)

    with running_app(redis_url) as http:
        reason = http.get("/models/m").json()["detail"]
        await page.goto(str(http.base_url))
        await expect(page.get_by_role("row", name="Upgrade this service")).to_be_visible()
        await page.get_by_role("link", name="m", exact=True).click()
        await expect(page.get_by_role("alert")).to_contain_text(reason, ignore_case=True)


async def test_it_asks_for_a_token_and_the_read_token_is_enough(page, redis_url):
    with running_app(redis_url, token=TOKEN, read_token=READ_TOKEN) as http:
        with Client(str(http.base_url), TOKEN) as client:
            client.update_many("bikes", demand(50))
        await page.goto(str(http.base_url.join("/#/models/bikes")))
        field = page.get_by_label("Token")
        await expect(field).to_be_focused()

        for wrong in ("wrong", "пароль"):
            await field.fill(wrong)
            await page.keyboard.press("Enter")
            await expect(page.get_by_text("did not accept that token")).to_be_visible()
        await field.fill(READ_TOKEN)
        await page.keyboard.press("Enter")
        await expect(figure(page, "Rows learned")).to_have_text("50")

        await page.reload()
        await page.get_by_role("button", name="Predict").click()
        await expect(page.locator("output")).to_contain_text("after 50 rows")
        assert READ_TOKEN not in page.url + await page.content()

        await page.set_viewport_size({"width": 320, "height": 640})
        assert not await scrolls_sideways(page)
        await page.get_by_role("button", name="Forget token").click()
        await expect(field).to_be_visible()
        await expect(figure(page, "Rows learned")).to_be_hidden()


async def test_nothing_shows_without_a_good_token_though_the_service_is_away(page, redis_url):
    async def enter(token):
        await page.get_by_label("Token").fill(token)
        await page.keyboard.press("Enter")

    with running_app(redis_url, token=TOKEN, read_token=READ_TOKEN) as http:
        with Client(str(http.base_url), TOKEN) as client:
            client.update("secret-plans", x=1, y=1)
        await page.goto(str(http.base_url))
        await enter(READ_TOKEN)
        await expect(page.get_by_role("link", name="secret-plans")).to_be_visible()
    await expect(page.locator("#status")).to_have_text("Away")

    await page.get_by_role("button", name="Forget token").click()
    await expect(page.locator("#status")).to_have_text("Locked")
    assert "secret-plans" not in await page.content()
    assert await page.evaluate("sessionStorage.length") == 0

    await enter("a-wrong-token")
    await expect(page.locator("#status")).to_have_text("Away")
    await expect(page.get_by_label("Token")).to_be_visible()
    await expect(page.locator("#view")).to_be_hidden()
    assert "secret-plans" not in await page.content()
