import json
import re
from datetime import date, timedelta
from itertools import islice
from urllib.parse import parse_qs, urlencode

import pytest
from playwright.async_api import expect

from chaintree.cli.simulation.shops import shop_sales
from tests.support.dashboard import (
    MARKUP,
    REGRET,
    chosen,
    day,
    figure,
    listed,
    noisy_days,
    open_model,
    panel,
    scrolls_sideways,
    shows_a_slip,
)

pytestmark = pytest.mark.asyncio(loop_scope="module")

# Nine shops are open, up to Sunday 24 March 2024.
SALES = list(islice(shop_sales(), 9 * 84))
QUARTER_ENDS = ["03-31", "06-30", "09-30", "12-31"]
HOSTILE = [
    MARKUP,
    "__proto__",
    "a&b=c#d?%20/'\"\\",
    "\u202eevil \u2069\u202e",
    "W" * 200,
    "Z" + "\u0336\u0351\u034b" * 30,
    "東京\n🍣",
]


def daily(days, **key):
    dates = (date(2025, 1, 1) + timedelta(n) for n in range(days))
    return [{"x": {"date": str(when), **key}, "y": 10 + when.weekday()} for when in dates]


def next_value(page):
    return panel(page, "Forecast").locator(".expectation")


@pytest.fixture
def shops(client):
    client.create("shops", target="units", time="date", series=["shop"])
    client.update_many("shops", SALES)
    return client


async def test_it_opens_with_the_worst_series_history_forecast_and_band(page, shops, http):
    worst = http.get("/models/shops/series?order=worst").json()["series"]
    query = {"model": "shops", "steps": 28, "series": [worst[0]["key"]], "coverage": 0.9}
    [expected] = http.post("/forecast", json=query).json()["forecasts"]
    await open_model(page, "shops")

    await expect(listed(page)).to_have_text([series["key"]["shop"] for series in worst[:7]])
    await expect(chosen(page)).to_have_text(f"shop {worst[0]['key']['shop']}")
    await expect(next_value(page)).to_contain_text("unitsexpected for Mon 25 Mar 2024")
    chart = panel(page, "Forecast").get_by_role("group")
    await expect(chart).to_be_in_viewport(ratio=1)
    await expect(chart.locator(".axes")).to_contain_text(re.compile(r"\d+ Jan 2024.*\d+ Apr"))

    await chart.press("End")
    await expect(chart.locator(".tooltip strong")).to_have_text("Sun 21 Apr 2024")
    shown = re.findall(r"[\d,.]+", " ".join(await chart.locator("dd").all_inner_texts()))
    assert [float(text.replace(",", "")) for text in shown] == pytest.approx(
        [expected["predictions"][-1], *expected["intervals"][-1]], rel=0.01
    )
    await chart.press("Home")
    first = next(row for row in SALES if row.x["shop"] == worst[0]["key"]["shop"])
    await expect(chart.locator(".tooltip")).to_have_text(f"Mon 1 Jan 2024Happened{first.y:,.0f}")


async def test_errors_by_distance_stand_beside_the_naive_rules_and_before_regret(page, shops):
    next_step = shops.metrics("shops")["by_steps"][0]
    await open_model(page, "shops")

    errors, coverage = (panel(page, f"{what} by distance") for what in ("Error", "Coverage"))
    for pooled in (errors, coverage):
        await expect(pooled.locator(".lead")).to_contain_text("pooled over all 9 series")
        await expect(pooled.locator("text.title")).to_have_text("days ahead")
    await errors.get_by_role("group").press("Home")
    await expect(errors.locator(".tooltip strong")).to_have_text("1 day ahead")
    shown = map(float, (await errors.locator("dd").all_inner_texts())[:3])
    expected = [next_step[name] for name in ("rmse", "seasonal_naive_rmse", "naive_rmse")]
    assert list(shown) == pytest.approx(expected, rel=0.005)
    await coverage.get_by_role("group").press("Home")
    await expect(coverage.locator("dd").first).to_have_text(f"{next_step['coverage']:.0%}")

    await expect(panel(page, "Experts' weights").locator("li small:empty")).to_have_count(0)
    await expect(panel(page, REGRET).get_by_role("heading", name="Last season")).to_be_visible()
    assert (await errors.bounding_box())["y"] < (await panel(page, REGRET).bounding_box())["y"]


async def test_the_keyboard_finds_a_series_and_the_link_keeps_it_while_rows_come(page, shops):
    await open_model(page, "shops")
    await page.get_by_label("How far ahead").select_option("7 days")
    await page.get_by_role("searchbox").focus()
    await page.keyboard.type("harb")
    await expect(listed(page)).to_have_text(["Harbour"])
    for _ in range(await page.locator(".series thead .term").count() + 1):
        await page.keyboard.press("Tab")
    await page.keyboard.press("Enter")
    await expect(chosen(page)).to_have_text("shop Harbour")

    shops.update("shops", x={"date": "2024-03-25", "shop": "Harbour"}, y=250)
    await expect(next_value(page)).to_contain_text("Tue 26 Mar 2024")
    await expect(listed(page)).to_be_focused()

    await page.reload()
    await expect(chosen(page)).to_have_text("shop Harbour")
    chart = panel(page, "Forecast").get_by_role("group")
    await chart.press("End")
    await expect(chart.locator(".tooltip strong")).to_have_text("Mon 1 Apr 2024")


async def test_thousands_of_series_come_a_page_at_a_time(page, client):
    client.create("many", time="date", series=["store", "item"], step="P1D")
    keys = [{"store": n // 100, "item": f"sku-{n:04}"} for n in range(3000)]
    client.update_many("many", [row for key in keys for row in daily(1, **key)])
    sizes = []
    page.on("response", lambda answer: sizes.append(int(answer.headers.get("content-length", 0))))
    await open_model(page, "many")
    await expect(figure(page, "Series")).to_have_text("3,000")

    await page.get_by_label("Order of the series").select_option("by name")
    await expect(listed(page).first).to_have_text("0 · sku-0000")
    await page.get_by_role("button", name="Next").click()
    await expect(page.get_by_text("8 to 14 of 3,000")).to_be_visible()
    await page.get_by_role("searchbox").fill("29 · SKU-2999")
    await expect(listed(page)).to_have_text(["29 · sku-2999"])
    await listed(page).click()
    await expect(chosen(page)).to_have_text("store 29 · item sku-2999")
    assert max(sizes) < 200_000


async def test_a_series_is_found_as_it_is_shown_and_the_address_opens_the_same_view(page, client):
    client.create("plan", time="date", series=["Store", "item"])
    keys = [{"Store": store, "item": item} for store in (3, 17) for item in range(9, 19)]
    client.update_many("plan", [row for key in keys for row in daily(8, **key)])
    await open_model(page, "plan")
    first = await chosen(page).inner_text()
    choices = parse_qs(page.url.partition("?")[2])
    assert first == "Store {Store} · item {item}".format(**json.loads(choices["series"][0]))
    assert choices["order"] == ["worst"]

    await page.get_by_role("searchbox").fill(first)
    await expect(listed(page)).to_have_text([first.replace("Store ", "").replace("item ", "")])
    await page.get_by_label("Order of the series").select_option("by name")
    await page.get_by_role("searchbox").fill("Store 17")
    await expect(panel(page, "Series").get_by_text("1 to 7 of 10")).to_be_visible()
    await panel(page, "Series").get_by_role("button", name="Next").click()
    await expect(listed(page)).to_have_text(["17 · 16", "17 · 17", "17 · 18"])

    other = await page.context.new_page()
    await other.goto(page.url)
    await expect(listed(other)).to_have_text(["17 · 16", "17 · 17", "17 · 18"])
    await expect(other.get_by_label("Order of the series")).to_have_value("key")
    await expect(chosen(other)).to_have_text(first)


async def test_the_worst_series_is_the_one_that_misses_now(page, client):
    once, lately, fine = (noisy_days(400, shop=shop) for shop in ("once", "lately", "fine"))
    once[40]["y"] *= 1e6
    for row in lately[-3:]:
        row["y"] *= 2
    client.create("shops", time="date", series=["shop"])
    client.update_many(
        "shops", [row for rows in zip(once, lately, fine, strict=True) for row in rows]
    )
    await open_model(page, "shops")

    await expect(listed(page).first).to_have_text("lately")


async def test_what_happened_is_the_labels_as_sent(page, client):
    rows = noisy_days(60)
    rows[-5]["y"] = 123456
    rows[-3] |= {"y": 131.25, "weight": 0.2}
    client.create("lone", time="date")
    client.update_many("lone", rows)
    await open_model(page, "lone")

    chart = panel(page, "Forecast").get_by_role("group")
    await chart.press("Home")
    for key in ["PageDown"] * 5 + ["ArrowRight"] * 5:
        await chart.press(key)
    for row in rows[-5:]:
        await expect(chart.locator("dd").first).to_have_text(f"{row['y']:,}")
        await chart.press("ArrowRight")


async def test_a_forecast_s_notices_stand_by_it_as_text(page, client):
    client.create("shops", time="date", series=["shop"])
    newcomer = {"x": {"date": day(39), "shop": MARKUP}, "y": 5}
    client.update_many("shops", [*noisy_days(40, shop="old"), newcomer])
    [notice] = client.forecast("shops", 1, series=[{"shop": MARKUP}]).notices
    await open_model(page, "shops")
    notices = panel(page, "Forecast").get_by_role("list", name="Notices")

    await listed(page).filter(has_text=MARKUP).click()
    await expect(notices).to_have_text(f"Too few rows. {notice['message']}")
    await expect(page.locator("main img")).to_have_count(0)
    await listed(page).filter(has_text="old").click()
    await expect(notices).to_be_hidden()


async def test_half_hours_and_quarters_are_counted_as_people_count_them(page, client):
    quarter_ends = [f"{year}-{end}" for year in range(2019, 2025) for end in QUARTER_ENDS]
    half_hours = [f"{day(n // 48)}T{n // 2 % 24:02}:{n % 2 * 30:02}" for n in range(200)]
    for name, times in (("quarters", quarter_ends), ("meter", half_hours)):
        client.create(name, time="t")
        client.update_many(name, [{"x": {"t": t}, "y": n % 4} for n, t in enumerate(times)])
    horizons = page.get_by_label("How far ahead").locator("option")

    await open_model(page, "quarters")
    await expect(horizons).to_have_text(["4 quarters", "8 quarters", "12 quarters"])
    await expect(next_value(page)).to_contain_text("expected for Q1 2025")
    await expect(page.get_by_text("a value every quarter")).to_be_visible()
    await expect(page.locator(".distance text.title").first).to_have_text("quarters ahead")

    await open_model(page, "meter")
    await expect(horizons).to_have_text(["12 hours", "2 days", "4 days"])


@pytest.mark.parametrize(("width", "scheme"), [(320, "dark"), (1280, "light")])
async def test_hostile_names_stay_text_and_within_their_place(page, client, width, scheme):
    client.create("odd", target=MARKUP, time="date", series=["constructor"])
    client.update_many("odd", [row for name in HOSTILE for row in daily(20, constructor=name)])
    await page.set_viewport_size({"width": width, "height": 800})
    await page.emulate_media(color_scheme=scheme)
    await open_model(page, "odd")

    for name in HOSTILE:
        await page.get_by_role("searchbox").fill(name.split()[0][:12])
        await expect(listed(page)).to_have_text([name])
        await listed(page).click()
        await expect(chosen(page).locator("span.verbatim")).to_have_text(name)
        assert (await listed(page).bounding_box())["height"] < 50
        assert not await scrolls_sideways(page)
    await page.reload()
    await expect(chosen(page).locator("span.verbatim")).to_have_text(HOSTILE[-1])
    await expect(next_value(page)).to_contain_text(MARKUP)
    await expect(page.locator("main img")).to_have_count(0)


async def test_a_link_to_an_unknown_series_spoils_only_its_chart(page, shops):
    await open_model(page, "shops", "?" + urlencode({"series": json.dumps({"shop": "Atlantis"})}))
    await expect(panel(page, "Forecast").locator(".lead")).to_contain_text("Atlantis")
    await listed(page).first.click()
    await expect(panel(page, "Forecast").get_by_role("group")).to_be_visible()


@pytest.mark.parametrize(
    "labels",
    [[], [3.0], [0.0] * 30, [1.7e308, -1.7e308] * 15],
    ids=["none", "one", "zeros", "huge"],
)
async def test_a_lone_series_of_any_labels_is_readable_on_a_phone(page, client, labels):
    client.create("lone", time="date")
    client.update_many("lone", [row | {"y": y} for row, y in zip(daily(30), labels, strict=False)])
    await page.set_viewport_size({"width": 320, "height": 640})
    await open_model(page, "lone")

    await expect(panel(page, "Series")).to_be_hidden()
    if len(labels) > 1:
        await expect(next_value(page)).to_contain_text("Fri 31 Jan 2025")
    for chart in await page.locator(".chart:visible").all():
        await chart.focus()
    assert not await shows_a_slip(page)
    assert not await scrolls_sideways(page)


@pytest.mark.parametrize("scheme", ["light", "dark"])
async def test_all_text_has_enough_contrast(page, shops, scheme):
    least_contrast = """() => {
        const pixel = document.createElement("canvas").getContext("2d", {willReadFrequently: true});
        function luminance(colours) {
            for (const colour of colours) {
                pixel.fillStyle = colour;
                pixel.fillRect(0, 0, 1, 1);
            }
            const [r, g, b] = [...pixel.getImageData(0, 0, 1, 1).data].map((byte) =>
                byte <= 10 ? byte / 255 / 12.92 : ((byte / 255 + 0.055) / 1.055) ** 2.4);
            return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
        }
        const behind = (node) =>
            node ? [...behind(node.parentElement), getComputedStyle(node).backgroundColor] : [];
        const hasText = (node) => [...node.childNodes].some((part) => part.data?.trim());
        const ratios = [...document.querySelectorAll("body *")]
            .filter((node) => hasText(node) && node.checkVisibility())
            .map((node) => {
                const ink = getComputedStyle(node)[node instanceof SVGElement ? "fill" : "color"];
                const ratio = luminance([ink]) / luminance(behind(node));
                return [Math.max(ratio, 1 / ratio), node.outerHTML];
            });
        return ratios.sort(([a], [b]) => a - b)[0];
    }"""
    await page.emulate_media(color_scheme=scheme)
    shops.update("shops", x={"date": "2024-03-25", "shop": "Harbour"}, y=9000)
    await page.set_viewport_size({"width": 1280, "height": 2400})
    await open_model(page, "shops")
    for late in (".events li", ".totals .future", ".effects .summary"):
        await expect(page.locator(late).first).to_be_visible()
    contrast, markup = await page.evaluate(least_contrast)
    assert contrast >= 4.5, markup  # WCAG 2, level AA
