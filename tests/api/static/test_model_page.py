import math
import re
from datetime import UTC, datetime
from itertools import islice

import pytest
from playwright.async_api import expect

from chaintree.cli.simulation.feed import UNIT_INTERVAL
from chaintree.cli.simulation.roughness import smooth_then_rough
from chaintree.cli.simulation.shops import shop_sales
from chaintree.learn import archive
from chaintree.learn.features.durations import DAY
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry
from chaintree.learn.spec import Spec
from tests.support.dashboard import (
    DRIFTING,
    MARKUP,
    REGRET,
    demand,
    figure,
    open_model,
    panel,
    run_command,
    scrolls_sideways,
    shows_a_slip,
)

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def test_it_opens_with_its_latest_predictions_and_how_far_to_trust_it(page, client):
    rows = demand(600)
    client.create("bikes", target="rentals")
    client.update_many("bikes", rows)
    status = client.describe("bikes").status
    await open_model(page, "bikes")

    await expect(panel(page, "Status")).to_contain_text(f"Good{status.reason}")
    await expect(panel(page, "Predictions").get_by_role("group")).to_be_in_viewport(ratio=1)
    # With no time there is no next row to speak of.
    await expect(page.get_by_text("expected next")).to_have_count(0)
    await expect(figure(page, "Error vs naive")).to_have_text(f"{status.naive_ratio:.2f}×")
    await expect(figure(page, "Error vs naive")).to_be_in_viewport()
    await expect(panel(page, REGRET).get_by_role("article").first).not_to_be_in_viewport()


async def test_a_model_that_is_worse_than_naive_says_why_and_what_to_do(page, client):
    client.create("drift", learner="chaining")
    client.update_many("drift", DRIFTING)
    status = client.describe("drift").status
    await open_model(page, "drift")

    for words in ("Worse than a naive rule", status.reason, f"What to do: {status.advice}"):
        await expect(panel(page, "Status")).to_contain_text(words)
    await expect(panel(page, REGRET)).to_contain_text(re.compile("Yes.*repeating the last value"))


@pytest.mark.parametrize("level", [0, 1e6])
async def test_regret_is_a_ratio_of_errors_that_the_first_guess_does_not_sway(page, client, level):
    rows = [row.model_copy(update={"y": row.y + level, "reference": None}) for row in demand(600)]
    predictions = client.update_many("bikes", rows).predictions
    labels = [row.y for row in rows]
    await open_model(page, "bikes")

    ratio = math.dist(predictions[1:], labels[1:]) / math.dist(labels[:-1], labels[1:])
    curves = panel(page, REGRET).get_by_role("article")
    await expect(curves.filter(has_text="Last value").locator(".badge")).to_have_text(
        f"{ratio:.2f}×"
    )
    regrets = [
        regret for regret in client.metrics("bikes")["regret"].values() if regret is not None
    ]
    await expect(curves.locator("path.line")).to_have_count(len(regrets))
    await expect(panel(page, REGRET).locator(".lead")).to_contain_text("No. Over its whole life")


async def test_a_term_gives_its_meaning_to_the_keyboard(page, client):
    client.update_many("bikes", demand(60))
    await page.set_viewport_size({"width": 320, "height": 640})
    await open_model(page, "bikes")
    meaning = page.locator(".meaning")

    for term, words in (("Reference", "system in use today"), ("Recent RMSE", "typical miss")):
        await page.get_by_role("button", name=term).press("Enter")
        await expect(meaning).to_contain_text(words)
        await expect(meaning).to_be_in_viewport(ratio=1)
        await page.keyboard.press("Escape")
        await expect(meaning).to_be_hidden()


async def test_interleaved_series_are_pointed_out_with_a_command_that_works(page, client):
    client.create("sales", target="units", loss="absolute")
    client.update_many("sales", islice(shop_sales(), 600))
    await open_model(page, "sales")

    run_command(await panel(page, "call for a forecaster").locator("code").inner_text())

    spec = client.describe("sales-forecast").spec
    assert (spec["time"], spec["series"]) == ("date", ["shop"])
    assert (spec["target"], spec["loss"]) == ("units", "absolute")


async def test_rows_that_came_one_by_one_are_drawn_on_a_date_axis(page, client):
    model = Model(Spec())
    noon = datetime(2025, 3, 3, 12, tzinfo=UTC).timestamp()
    model.learn([Entry({"a": day % 7}, day % 7, noon + day * DAY) for day in range(90)])
    client.restore("slow", archive.dumps(model.snapshot()))
    await open_model(page, "slow")

    await expect(panel(page, "Predictions").locator(".axes")).to_contain_text("10 Mar 2025")
    await expect(panel(page, "Status")).to_contain_text("Silent")


async def test_the_arrow_keys_read_predictions_beside_what_happened(page, client):
    rows = demand(300)
    predictions = client.update_many("bikes", rows).predictions
    await open_model(page, "bikes")

    chart = panel(page, "Predictions").get_by_role("group")
    await chart.focus()
    await page.keyboard.press("ArrowLeft")

    await expect(chart.locator(".tooltip")).to_contain_text("Row 299")
    happened, predicted, interval, _ = await chart.locator("dd").all_inner_texts()
    assert float(happened) == rows[298].y
    assert float(predicted) == pytest.approx(predictions[298], rel=0.005)
    assert " to " in interval


async def test_a_far_label_is_marked_as_off_the_chart(page, client):
    labels = [1e12 if row == 98 else row % 5 for row in range(100)]
    client.update_many("spike", [{"x": row % 5, "y": y} for row, y in enumerate(labels)])
    await open_model(page, "spike")
    outcomes = panel(page, "Predictions")

    await expect(outcomes.get_by_text("Off the chart")).to_be_visible()
    await outcomes.get_by_role("group").press("ArrowLeft")
    await expect(outcomes.locator("dd").first).to_have_text("1,000,000,000,000")
    assert "4" in await outcomes.locator(".y-label").all_text_contents()


async def test_the_cells_are_finer_where_the_function_is_rough(page, client):
    client.create("rough", learner="adaptive", features=UNIT_INTERVAL)
    client.update_many("rough", islice(smooth_then_rough(), 4000))
    await open_model(page, "rough")

    cells = panel(page, "Learned function").locator("rect.cell")
    await expect(cells.first).to_be_visible()
    boxes = [await cell.bounding_box() for cell in await cells.all()]
    middle = (boxes[0]["x"] + boxes[-1]["x"] + boxes[-1]["width"]) / 2
    smooth = sum(box["x"] + box["width"] / 2 < middle for box in boxes)
    assert len(boxes) - smooth >= 3 * smooth


async def test_the_chosen_feature_is_drawn_and_kept_in_the_link(page, client):
    client.update_many("bikes", demand(300))
    await open_model(page, "bikes")
    curve = panel(page, "Learned function")

    for feature in ("wind", "time"):
        await curve.get_by_role("combobox").select_option(feature)
        await expect(curve.locator("text.title")).to_have_text(feature)
    await curve.get_by_role("combobox").select_option("sky")
    await page.reload()
    await expect(curve.locator(".levels li", has_text="rain")).to_be_visible()


@pytest.mark.parametrize("no_and_yes", [(0, 1), (False, True), ("no", "yes")])
async def test_a_yes_or_no_feature_is_two_bars(page, client, no_and_yes):
    rows = [
        {"x": {"offer": no_and_yes[n % 3 == 0]}, "y": 10 + 20 * (n % 3 == 0)} for n in range(99)
    ]
    client.update_many("offers", rows)
    await open_model(page, "offers")
    curve = panel(page, "Learned function")

    bars = curve.locator(".levels .prediction")
    await expect(bars).to_have_count(2)
    short, long = sorted([(await bar.bounding_box())["width"] for bar in await bars.all()])
    assert long / short == pytest.approx(3, rel=0.1)
    await expect(curve.get_by_role("group")).to_be_hidden()
    assert "feature=offer" in page.url


async def test_importances_and_weights_are_ranked(page, client):
    client.update_many("bikes", demand(600))
    metrics = client.metrics("bikes")
    await open_model(page, "bikes")

    for title, field in (("Feature importance", "importance"), ("Experts' weights", "experts")):
        leader, share = max(metrics[field].items(), key=lambda item: item[1])
        first = panel(page, title).get_by_role("listitem").first
        await expect(first.locator(".verbatim")).to_have_text(leader)
        shown = await first.locator(".share").inner_text()
        assert float(shown.strip(">%")) == pytest.approx(100 * share, abs=0.5)
    explained = panel(page, "Experts' weights").locator("li small:not(:empty)")
    await expect(explained).to_have_count(len(metrics["experts"]))


async def test_the_form_predicts_what_the_service_does_and_teaches_nothing(page, client):
    client.update_many("bikes", demand(300))
    await open_model(page, "bikes")
    form = panel(page, "Try a prediction")

    await form.get_by_label("wind").fill("")
    await form.get_by_label("temperature").fill("warm")
    await form.get_by_role("button", name="Predict").click()
    await expect(form.locator("input:invalid")).to_be_focused()
    await form.get_by_label("temperature").fill("-3.5")
    await page.keyboard.press("Enter")

    kept = {name: await form.get_by_label(name).input_value() for name in ("time", "sky")}
    assert all(kept.values())
    expected = client.predict("bikes", {**kept, "temperature": -3.5})
    shown = await form.locator("output strong").inner_text()
    assert float(shown) == pytest.approx(expected.prediction, rel=0.005)
    assert (expected.n, client.metrics("bikes")["labels_waiting"]) == (300, 0)


async def test_users_text_shows_as_written(page, client):
    numbers = [MARKUP, "__proto__", "a&b=c#d?%20/'"]
    rows = [{"x": {**dict.fromkeys(numbers, 7), "constructor": MARKUP}, "y": i} for i in range(80)]
    client.update_many("odd", rows)
    await open_model(page, "odd")
    curve, form = panel(page, "Learned function"), panel(page, "Try a prediction")

    for name in numbers:
        await expect(panel(page, "Feature importance").get_by_text(name)).to_be_visible()
        await expect(form.get_by_label(name)).to_have_value("7")
        await curve.get_by_role("combobox").select_option(name)
        await expect(curve.locator("text.title")).to_have_text(name)
        await curve.get_by_role("group").hover()
        await expect(curve.locator(".tooltip strong")).to_have_text(f"{name} = 7")
    await curve.get_by_role("combobox").select_option("constructor")
    await expect(curve.locator(".levels .verbatim")).to_have_text([MARKUP])
    async with page.expect_request("**/predict") as sent:
        await form.get_by_role("button", name="Predict").click()
    assert (await sent.value).post_data_json["x"] == rows[-1]["x"]
    await expect(page.locator("main img")).to_have_count(0)


@pytest.mark.parametrize(
    "labels",
    [[], [3.0], [0.0] * 60, [1e-9, 3e-9] * 30, [1e12, 1e12 + 1] * 30, [1.7e308, -1.7e308] * 30],
    ids=["none", "one", "zeros", "tiny", "offset", "huge"],
)
async def test_any_labels_give_readable_charts_on_a_phone(page, client, labels):
    client.create("odd")
    client.update_many("odd", [{"x": {"W" * 200: y}, "y": y} for y in labels])
    await page.set_viewport_size({"width": 320, "height": 640})
    await open_model(page, "odd")

    for chart in await page.locator(".chart:visible").all():
        await chart.focus()
        ticks = await chart.locator(".y-label").all_text_contents()
        assert len(set(ticks)) == len(ticks) >= 1
    await expect(figure(page, "Rows learned")).to_have_text(str(len(labels)))
    assert not await shows_a_slip(page)
    assert not await scrolls_sideways(page)


async def test_a_wide_model_shows_its_first_features_and_offers_the_rest(page, client):
    client.update_many("wide", [{"x": [i * k % 7 for k in range(300)], "y": i} for i in range(9)])
    await open_model(page, "wide")
    features = panel(page, "Feature importance")

    await expect(features.get_by_role("listitem")).to_have_count(12)
    await features.get_by_role("button", name="Show all 300").click()
    await expect(features.get_by_role("listitem")).to_have_count(300)
    await expect(page.get_by_text("292 more features")).to_be_visible()
