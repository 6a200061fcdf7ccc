import pytest
from playwright.async_api import expect

from tests.support.dashboard import (
    MARKUP,
    chosen,
    day,
    demand,
    listed,
    noisy_days,
    open_model,
    panel,
    scrolls_sideways,
    shows_a_slip,
)

pytestmark = pytest.mark.asyncio(loop_scope="module")


def events(page):
    return panel(page, "Anomalies").get_by_role("listitem")


async def test_a_spike_is_listed_and_ringed_on_its_own_series_chart(page, client):
    client.create("shops", time="date", series=["shop"])
    days = zip(noisy_days(90, shop="calm"), noisy_days(90, shop=MARKUP), strict=True)
    client.update_many("shops", [row for rows in days for row in rows])
    await open_model(page, "shops")
    await listed(page).filter(has_text="calm").click()
    await expect(chosen(page)).to_have_text("shop calm")
    await expect(panel(page, "Anomalies")).to_contain_text("None so far")

    client.update("shops", x={"date": day(90), "shop": MARKUP}, y=987.5)
    await expect(panel(page, "Status")).to_contain_text("Anomalous")
    await expect(events(page)).to_contain_text([f"Spike{MARKUP}Tue 1 Apr 2025987.5 happened"])
    chart = panel(page, "Forecast").get_by_role("group")
    await expect(chart.locator(".ring")).to_have_count(0)

    await events(page).get_by_role("button", name=MARKUP).click()
    await expect(chart.locator(".ring")).to_have_count(1)
    ring = await chart.locator(".ring").bounding_box()
    await page.mouse.move(ring["x"] + ring["width"] / 2, ring["y"] + 50)
    await expect(chart.locator(".tooltip")).to_contain_text("AnomalySpike")
    await expect(page.locator("main img")).to_have_count(0)

    client.update("shops", x={"date": day(90), "shop": MARKUP}, y=131)
    await expect(chart.locator(".ring")).to_have_count(0)


async def test_many_come_newest_first_and_a_series_that_stopped_has_no_numbers(page, client):
    names = [f"shop {n}" for n in range(8)]
    series = [noisy_days(110, shop=name) for name in names]
    for at, rows in enumerate(series[1:]):
        rows[70 + at]["y"] = 0
    rows = [row for rows in series[1:] for row in rows] + series[0][:85]
    client.create("shops", time="date", series=["shop"])
    client.update_many("shops", sorted(rows, key=lambda row: row["x"]["date"]))
    await page.set_viewport_size({"width": 320, "height": 640})
    await open_model(page, "shops")

    await expect(events(page)).to_have_count(5)
    await expect(events(page).first).to_contain_text("Stoppedshop 0Thu 27 Mar 2025Its rows stopped")
    await page.get_by_role("button", name="Show older").click()
    await expect(events(page).locator(".pick")).to_have_text([names[0], *names[:0:-1]])
    assert not await shows_a_slip(page)
    assert not await scrolls_sideways(page)


async def test_a_model_without_a_time_names_the_row(page, client):
    rows = demand(400)
    rows[-3] = rows[-3].model_copy(update={"y": 50_000.0})
    client.update_many("bikes", rows)
    await open_model(page, "bikes")

    await expect(events(page).first).to_contain_text("SpikeRow 39850,000 happened")
    chart = panel(page, "Predictions").get_by_role("group")
    for key in ("End", "ArrowLeft", "ArrowLeft"):
        await chart.press(key)
    await expect(chart.locator(".tooltip")).to_contain_text("AnomalySpike")
    await expect(chart.locator(".ring").last).to_be_visible()
