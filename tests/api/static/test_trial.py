"""Trying a prediction on a forecaster's page."""

import json

import pytest
from playwright.async_api import expect

from tests.support.dashboard import (
    day,
    listed,
    noisy_days,
    numbers_in,
    open_model,
    panel,
    run_command,
)

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest.fixture
def shops(client):
    """The last row is South's, and North is a day behind it."""
    rows = noisy_days(59, 100, shop="North") + noisy_days(60, 900, shop="South")
    client.create("shops", time="date", series=["shop"])
    client.update_many("shops", sorted(rows, key=lambda row: row["x"]["date"]))
    return client


async def form_for(page, shop):
    await open_model(page, "shops")
    await listed(page).filter(has_text=shop).click()
    form = panel(page, "Try a prediction")
    await expect(form.get_by_label("shop")).to_have_value(shop)
    return form


async def test_it_is_for_the_chosen_series_on_a_named_day_and_curl_agrees(page, shops):
    form = await form_for(page, "North")
    await form.get_by_role("button", name="Predict").click()
    await expect(form.locator("output")).to_contain_text("for North, Sat 1 Mar 2025")

    command = await form.locator("code").text_content()
    [shown] = numbers_in(await form.locator("output strong").inner_text())
    assert json.loads(run_command(command))["prediction"] == pytest.approx(shown, rel=0.005)
    assert shown == pytest.approx(115, rel=0.15)
    assert day(59) in command

    shops.update("shops", x={"date": day(59), "shop": "North"}, y=115)
    await expect(form).to_contain_text("has learned more since")
    await expect(form.get_by_label("date")).to_have_value(day(59))

    await listed(page).filter(has_text="South").click()
    await expect(form.get_by_label("date")).to_have_value(day(60))
    await expect(form.locator("output")).to_be_empty()


async def test_a_slip_gets_no_number_and_an_edit_takes_the_answer_away(page, shops):
    form = await form_for(page, "South")
    predict, answer = form.get_by_role("button", name="Predict"), form.locator("output")
    await predict.click()
    await expect(answer).to_contain_text("for South")

    await form.get_by_label("shop").fill("Suoth")
    await expect(answer).to_be_empty()
    await expect(form.get_by_text("The same with curl")).to_be_hidden()
    await predict.click()
    await expect(answer.locator(".fault")).to_contain_text("is 'South'")
    await expect(answer.locator("strong")).to_have_count(0)

    await form.get_by_label("shop").fill("South")
    for impossible in ("2025-02-30", "2025-13-01", "2025-03-02T25:00", "2025 or so", "", " "):
        await form.get_by_label("date").fill(impossible)
        await predict.click()
        await expect(form.locator("input:invalid")).to_be_focused()
    await form.get_by_label("date").fill("2025-03-05")
    await predict.click()
    await expect(answer).to_contain_text("for South, Wed 5 Mar 2025")


async def test_a_prediction_s_notices_stand_by_it(page, client):
    client.update_many("trips", [{"x": {"km": n % 10}, "y": 3 * (n % 10)} for n in range(60)])
    [notice] = client.predict("trips", {"km": 500}).notices
    await open_model(page, "trips")
    form = panel(page, "Try a prediction")

    await form.get_by_label("km").fill("500")
    await page.keyboard.press("Enter")
    await expect(form.get_by_role("listitem")).to_have_text([f"Out of range. {notice['message']}"])
    await form.get_by_label("km").fill("5")
    await page.keyboard.press("Enter")
    await expect(form.locator("output strong")).to_be_visible()
    await expect(form.get_by_role("listitem")).to_have_count(0)
