"""The modules that turn numbers into text, axes and words, called in the browser."""

from datetime import UTC, datetime

import pytest

pytestmark = pytest.mark.asyncio(loop_scope="module")


async def results(page, module, function, calls):
    await page.goto("/")
    return await page.evaluate(
        """async ([module, name, calls]) => {
            const exported = await import(`./static/js/${module}.js`);
            return calls.map((given) => exported[name](...given));
        }""",
        [module, function, calls],
    )


async def test_numbers_of_any_size_are_short(page):
    expected = {
        None: "–",
        0: "0",
        1e-9: "1e−9",
        0.04213: "0.0421",
        -2.5: "−2.5",
        1234.5: "1,235",
        999_999: "1M",
        1e12: "1T",
        1.7e308: "1.7e308",
    }
    shown = await results(page, "format", "number", [[value] for value in expected])
    assert shown == list(expected.values())


async def test_a_share_is_never_rounded_to_all_or_nothing(page):
    shown = await results(page, "format", "percent", [[0], [1e-6], [0.052], [0.9], [0.9999], [1]])
    assert shown == ["0%", "<0.1%", "5.2%", "90%", ">99.9%", "100%"]


async def test_ticks_are_round_and_differ_whatever_the_offset(page):
    expected = {
        (0.1, 0.75): ["0.2", "0.4", "0.6"],
        (-3e7, 1e6): ["−30M", "−20M", "−10M", "0"],
        (0, 17e3): ["0", "5K", "10K", "15K"],
        (0, 3.5e-9): ["0", "1e−9", "2e−9", "3e−9"],
        (1e9 - 1.5, 1e9 + 1.5): ["999,999,999", "1,000,000,000", "1,000,000,001"],
        (-1.7e308, 1.7e308): ["−1e308", "0", "1e308"],
        (0, 0): ["−1", "−0.5", "0", "0.5", "1"],
    }
    axes = await results(page, "charts/scale", "roundTicks", [[list(d), 4] for d in expected])
    assert [[tick["label"] for tick in ticks] for ticks in axes] == list(expected.values())


async def test_one_far_label_does_not_flatten_a_chart(page):
    assert await results(page, "charts/scale", "usualExtent", [[[*range(99), 1e12]]]) == [[0, 98]]


async def test_a_ratio_stays_short(page):
    calls = [[None], [0], [1e-7], [0.617], [14.2], [1.72e15]]
    shown = await results(page, "format", "ratio", calls)
    assert shown == ["–", "0.00×", "<0.01×", "0.62×", "14×", ">1,000×"]


async def test_date_ticks_follow_the_calendar_and_name_each_new_day_or_year(page):
    expected = {
        ("2025-03-03T10:00:05", "2025-03-03T10:01"): [
            "3 Mar 10:00:15",
            "10:00:30",
            "10:00:45",
            "10:01:00",
        ],
        ("2024-02-28T07:00", "2024-03-01T02:00"): ["28 Feb 12:00", "29 Feb", "12:00", "1 Mar"],
        ("2025-12-17", "2026-01-13"): ["22 Dec 2025", "29 Dec", "5 Jan 2026", "12 Jan"],
        ("2024-08-31", "2025-07-31"): ["Oct 2024", "Jan 2025", "Apr", "Jul"],
        ("1949-01-01", "1985-01-01"): ["1950", "1960", "1970", "1980"],
        ("0001-01-01", "9999-12-31"): ["5000"],
        ("2025-03-03", "2025-03-03"): ["3 Mar 2025"],
    }
    spans = [
        [1000 * datetime.fromisoformat(end).replace(tzinfo=UTC).timestamp() for end in ends]
        for ends in expected
    ]
    axes = await results(page, "charts/dates", "dateTicks", [[span, 4] for span in spans])
    assert [[tick["label"] for tick in ticks] for ticks in axes] == list(expected.values())


async def test_a_time_is_shown_as_written_in_the_detail_of_its_step(page):
    expected = {
        ("2025-03-30T03:00:00+02:00", "PT1H"): "Sun 30 Mar 2025, 03:00 UTC+02:00",
        ("2025-03-30T03:00:10", "PT10S"): "Sun 30 Mar 2025, 03:00:10",
        ("2025-03-30T00:00:00-08:00", "P1D"): "Sun 30 Mar 2025",
        ("2025-03-31", "P3M"): "Q1 2025",
        ("2025-03-31", "P1M"): "Mar 2025",
        ("2025-03-15", "P0.5M"): "Sat 15 Mar 2025",
        ("1949-01-01", "P1Y"): "1949",
    }
    shown = await results(page, "charts/dates", "writtenTime", [list(call) for call in expected])
    assert shown == list(expected.values())


async def test_a_change_of_clocks_leaves_the_hours_evenly_spaced(page):
    times = ["2025-10-26T02:00:00+02:00", "2025-10-26T02:00:00+01:00", "2025-10-26T03:00:00+01:00"]
    [places] = await results(page, "charts/dates", "placesOf", [[times]])
    assert [place - places[0] for place in places] == [0, 3_600_000, 7_200_000]


async def test_steps_are_put_in_words(page):
    expected = {
        (28, "P1D"): "28 days",
        (1, "P1W"): "1 week",
        (3, "P2W"): "6 weeks",
        (6, "P0.5M"): "3 months",
        (12, "P1M"): "12 months",
        (4, "P3M"): "4 quarters",
        (5, "P1Y"): "5 years",
        (192, "PT30M"): "4 days",
        (95, "PT15M"): "23 hours 45 minutes",
        (2, "PT1H30M"): "3 hours",
        (3, "PT0.5S"): "1.5 seconds",
        (7, None): "7 steps",
    }
    shown = await results(page, "steps", "spanOf", [list(call) for call in expected])
    assert shown == list(expected.values())


async def test_quarters_stand_at_their_ticks_whichever_day_names_them(page):
    ends = ["2024-09-30", "2024-12-31", "2025-03-31"]
    [places] = await results(page, "charts/dates", "placesOf", [[ends, "P3M"]])
    [ticks] = await results(page, "charts/dates", "dateTicks", [[places[::2], 12, "P3M"]])
    assert [tick["value"] for tick in ticks] == places
    assert [tick["label"] for tick in ticks] == ["Q3 2024", "Q4", "Q1 2025"]
