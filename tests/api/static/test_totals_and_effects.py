import json
import random
from urllib.parse import urlencode

import pytest
from playwright.async_api import expect

from tests.support.dashboard import (
    MARKUP,
    day,
    figure,
    noisy_days,
    numbers_in,
    open_model,
    panel,
    paths_requested,
    scrolls_sideways,
    shows_a_slip,
)
from tests.support.waiting import eventually

pytestmark = pytest.mark.asyncio(loop_scope="module")

DAYS, ITEMS = 70, [f"item {n}" for n in range(7)]
SERIES = {"store": "north", "item": ITEMS[0]}


@pytest.fixture
def plan(client):
    """Two stores of seven items. An offer, a feature named by MARKUP, adds half to the sales."""
    chance, rows = random.Random(0), []
    for store, level in (("north", 100), (MARKUP, 30)):
        rows += [row for item in ITEMS for row in noisy_days(DAYS, level, store=store, item=item)]
    for row in rows:
        row["x"][MARKUP] = has_offer = chance.random() < 0.2
        row["y"] *= 1.5 if has_offer else 1
    client.create("plan", target="units", time="date", series=["store", "item"])
    client.update_many("plan", sorted(rows, key=lambda row: row["x"]["date"]))
    return client


def dear_requests(page):
    found = []

    def note(request):
        found.extend({"by", "explain"} & set(request.post_data_json or ()))

    page.on("request", note)
    return found


async def shown(page, title):
    await panel(page, title).scroll_into_view_if_needed()
    return panel(page, title)


async def test_totals_by_each_part_of_the_key_are_the_service_s(page, plan, http):
    def summed(by):
        query = {"model": "plan", "steps": 28, "by": by, "cumulative": True, "coverage": 0.9}
        forecasts = http.post("/forecast", json=query).json()["forecasts"]
        return [[each["predictions"][-1], *each["intervals"][-1]] for each in forecasts]

    await open_model(page, "plan")
    totals = await shown(page, "Totals")
    await expect(totals.locator(".expectation")).to_contain_text("over the next 28 days")
    total, _, _, *ends = numbers_in(await totals.locator(".expectation").inner_text())
    assert [total, *ends] == pytest.approx(summed([])[0], rel=0.005)

    await totals.get_by_role("combobox").select_option("each store")
    await expect(totals.locator(".pick")).to_have_text([MARKUP, "north"])
    for value, expected in zip(
        await totals.locator(".value").all(), summed(["store"]), strict=True
    ):
        assert numbers_in(await value.inner_text()) == pytest.approx(expected, rel=0.005)

    await totals.get_by_role("combobox").select_option("each item")
    await totals.get_by_role("button", name="Next").click()
    await expect(totals.locator(".pick")).to_have_text(ITEMS[6:])
    await totals.get_by_role("button", name="Previous").click()
    await totals.get_by_role("button", name=ITEMS[2]).click()
    await expect(totals.get_by_role("heading", level=3)).to_have_text(f"item {ITEMS[2]}")

    await page.set_viewport_size({"width": 320, "height": 640})
    await page.reload()
    await shown(page, "Totals")
    await expect(totals.get_by_role("heading", level=3)).to_have_text(f"item {ITEMS[2]}")
    await totals.get_by_role("group").press("End")
    await expect(totals.locator(".tooltip strong")).to_have_text("Tue 8 Apr 2025")
    assert not await scrolls_sideways(page)
    assert not await shows_a_slip(page)


async def test_effects_are_drawn_for_the_values_supposed_and_add_up(page, plan, http):
    future = [{"x": {**SERIES, "date": day(DAYS + n), MARKUP: True}} for n in range(7)]
    query = {"model": "plan", "steps": 7, "series": [SERIES], "observations": future}
    [expected] = http.post("/forecast", json=query | {"explain": True}).json()["forecasts"]
    await open_model(page, "plan", "?" + urlencode({"series": json.dumps(SERIES), "steps": 7}))
    effects = await shown(page, "Effects")

    await effects.get_by_label(MARKUP).fill("false")
    await page.keyboard.press("Enter")
    await expect(effects).to_contain_text("Nothing moves this forecast")
    await effects.get_by_label(MARKUP).fill("true")
    await page.keyboard.press("Enter")
    await expect(effects.locator(".sums .verbatim")).to_have_text([MARKUP])

    await page.reload()
    await shown(page, "Effects")
    await effects.get_by_role("group").press("Home")
    numbers = numbers_in(" ".join(await effects.locator("dd").all_inner_texts()))
    first = [expected["baseline"][0], expected["effects"][MARKUP][0], expected["predictions"][0]]
    assert numbers == pytest.approx(first, rel=0.005)
    assert numbers[1] > 20
    await expect(page.locator("main img")).to_have_count(0)


async def test_they_are_fetched_only_on_screen_and_after_a_change(page, plan):
    async def polls(count):
        paths.clear()
        await eventually(lambda: paths.count("/models/plan") >= count)

    dear, paths = dear_requests(page), paths_requested(page)
    await page.clock.install()
    await page.set_viewport_size({"width": 1280, "height": 500})
    await open_model(page, "plan")
    await polls(2)
    assert dear == []

    await page.set_viewport_size({"width": 1280, "height": 2400})
    await expect(panel(page, "Totals").locator(".future")).to_be_visible()
    assert sorted(dear) == ["by", "by", "explain"]
    await page.clock.fast_forward("03:00")
    await polls(2)
    assert len(dear) == 3

    plan.update("plan", x={**SERIES, "date": day(DAYS)}, y=100)
    await expect(panel(page, "Totals")).to_contain_text("As of 981 rows")
    plan.update("plan", x={**SERIES, "date": day(DAYS + 1)}, y=100)
    await expect(figure(page, "Rows learned")).to_have_text("982")
    await polls(1)
    assert len(dear) == 6  # they rest


async def test_thousands_of_series_are_added_up_only_when_asked(page, client):
    client.create("many", time="date", series=["item"], step="P1D")
    client.update_many("many", [{"x": {"date": day(0), "item": n}, "y": 2} for n in range(2001)])
    dear = dear_requests(page)
    await open_model(page, "many", "?steps=7")
    totals = await shown(page, "Totals")

    ask = totals.get_by_role("button", name="Add up 2,001 series")
    await expect(ask).to_be_visible()
    assert dear == []
    await ask.click()
    await totals.get_by_role("group").press("Home")
    await expect(totals.locator("dd")).to_have_text(["4,002"])
