import shlex

import pytest
from playwright.async_api import expect

from tests.support.commands import run, write_csv
from tests.support.dashboard import DRIFTING, demand, figure, panel, run_command, scrolls_sideways
from tests.support.paths import ROOT

pytestmark = pytest.mark.asyncio(loop_scope="module")


def names(page):
    return page.get_by_role("rowheader").get_by_role("link")


async def test_the_command_on_the_empty_page_makes_a_model_appear(page, client):
    await page.goto("/")
    await expect(page.get_by_text("No models yet")).to_be_visible()

    run_command(await panel(page, "send rows").locator(".command code").inner_text())

    await expect(names(page)).to_have_text(["demand"])
    await expect(page.get_by_text("No models yet")).to_be_hidden()


async def test_the_empty_page_shows_how_to_teach_a_file(page, client, tmp_path, monkeypatch):
    rows = [{"date": f"2025-01-{n:02}", "units": 10 + n % 7} for n in range(1, 31)]
    write_csv(tmp_path / "sales.csv", rows)
    monkeypatch.chdir(tmp_path)
    await page.goto("/")
    learn, demo = [
        shlex.split(await panel(page, title).locator(".command code").inner_text())
        for title in ("a file of yours", "No data at hand")
    ]

    # A fresh clone has nothing on PATH. That script installs the command, and passes it the rest.
    assert (ROOT / learn[0]).is_file()
    assert (ROOT / demo[0]).is_file()
    run(*demo[1:], "--help")
    run(*learn[1:])

    await expect(names(page)).to_have_text(["sales"])


async def test_the_most_urgent_model_comes_first_and_says_why(page, client):
    client.create("bikes", target="rentals")
    client.update_many("bikes", demand(1200))
    client.create("drift", learner="chaining")
    client.update_many("drift", DRIFTING)
    client.create("unused", loss="logistic")
    await page.goto("/")

    await expect(page.locator(".state")).to_have_text(
        ["Worse than a naive rule", "Learning", "Good"]
    )
    await expect(names(page)).to_have_text(["drift", "unused", "bikes"])
    await expect(page.locator(".subtitle")).to_have_text(
        "3 models · 1 worse than a naive rule · 1 learning · 1 good"
    )
    reason = client.describe("drift").status.reason
    await expect(page.get_by_role("row", name="drift")).to_contain_text(reason)
    await expect(page.get_by_role("row", name="unused").locator(".error")).to_have_text("–")

    row, recent = page.get_by_role("row", name="bikes"), client.metrics("bikes")["recent"]
    await expect(row.locator(".naive")).to_have_text(f"{recent['naive_ratio']:.2f}×")
    await expect(row.locator(".error span")).to_have_text(f"{recent['rmse']:.3g}")
    await expect(row.locator(".rows span")).to_have_text("1,200")
    await expect(row.get_by_role("rowheader")).to_contain_text("rentals")
    await expect(row.get_by_role("img", name="Its error went from")).to_be_visible()


async def test_many_models_come_a_page_at_a_time_and_search_finds_any(page, client):
    for number in range(120):
        client.create(f"shop-{number:03}")
    await page.goto("/")
    await expect(names(page)).to_have_count(50)

    for place in ("51 to 100 of 120", "101 to 120 of 120"):
        await page.get_by_role("button", name="Next").click()
        await expect(page.get_by_text(place)).to_be_visible()
    await page.get_by_role("button", name="Previous").click()
    await expect(names(page).first).to_have_text("shop-050")

    await page.get_by_role("searchbox").fill("shop-0")
    await expect(page.get_by_text("1 to 50 of 100")).to_be_visible()
    await page.get_by_role("button", name="Next").click()
    for go_back in (page.go_back, page.get_by_role("link", name="All models").click):
        await page.get_by_role("link", name="shop-077").click()
        await expect(figure(page, "Rows learned")).to_be_visible()
        await go_back()
        await expect(page.get_by_text("51 to 100 of 100")).to_be_visible()
        await expect(page.get_by_role("searchbox")).to_have_value("shop-0")

    await page.get_by_role("searchbox").fill("p-007")
    await expect(names(page)).to_have_text(["shop-007"])
    await page.reload()
    await expect(names(page)).to_have_text(["shop-007"])
    await page.get_by_role("searchbox").fill("<b>*")
    await expect(page.get_by_text("No model's name contains “<b>*”.")).to_be_visible()


async def test_a_link_to_a_page_that_is_gone_opens_the_first(page, client):
    client.create("only")
    await page.goto("/#/?after=no-such-place")
    await expect(names(page)).to_have_text(["only"])
    assert page.url.endswith("/#/")


async def test_the_keyboard_reaches_a_model_while_the_list_changes(page, client):
    client.update("b", x=1, y=1)
    await page.goto("/")
    await expect(names(page)).to_have_text(["b"])
    await page.get_by_role("searchbox").focus()
    for _ in range(await page.locator("thead .term").count() + 1):
        await page.keyboard.press("Tab")

    client.update("a", x=1, y=1)
    await expect(names(page)).to_have_text(["a", "b"])
    await page.keyboard.press("Enter")

    await expect(page.get_by_role("heading", name="b", exact=True)).to_be_focused()
    await expect(figure(page, "Rows learned")).to_have_text("1")
    assert page.url.partition("?")[0].endswith("/#/models/b")
    await page.go_back()
    await expect(names(page)).to_have_text(["a", "b"])


async def test_the_longest_name_fits_a_phone(page, client):
    client.update_many("W" * 128, demand(50))
    await page.set_viewport_size({"width": 320, "height": 640})
    await page.goto("/")
    await expect(names(page)).to_be_in_viewport(ratio=1)
    assert not await scrolls_sideways(page)


async def test_the_theme_follows_the_system_until_the_other_is_chosen(page):
    root, dark, light = page.locator("html"), "rgb(14, 17, 24)", "rgb(245, 246, 249)"
    await page.emulate_media(color_scheme="dark")
    await page.goto("/")
    await expect(root).to_have_css("background-color", dark)

    await page.get_by_role("button", name="light theme").click()
    await page.reload()
    await expect(root).to_have_css("background-color", light)


async def test_it_works_behind_a_path_prefix(page, client, url):
    async def strip_prefix(route):
        address = route.request.url
        assert address.startswith(f"{url}/ml/")
        await route.fulfill(response=await route.fetch(url=address.replace("/ml/", "/", 1)))

    client.update("a", x=1, y=1)
    await page.route("**/*", strip_prefix)
    await page.goto("/ml/")
    await names(page).click()
    await expect(figure(page, "Rows learned")).to_have_text("1")
    await page.unroute_all(behavior="ignoreErrors")
