from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chaintree.learn.features.times import looks_like_date, read_time, recognise_time


def meaning(iso):
    when = datetime.fromisoformat(iso)
    offset = when.utcoffset()
    return when.replace(tzinfo=UTC).timestamp(), None if offset is None else offset.total_seconds()


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("2025-01-06 08:00:00 UTC", "2025-01-06T08:00Z"),
        ("2025-01-06 08:00:00.25 +0530", "2025-01-06T08:00:00.25+05:30"),
        ("2025-01-06 08:00:00 +0000 UTC", "2025-01-06T08:00Z"),
        ("2025-01-06 08:00 GMT-3", "2025-01-06T08:00-03:00"),
        ("2025-01-06 08:00:00 CET", "2025-01-06T08:00"),
        ("2025-01-06T08:00+01:00[Europe/Paris]", "2025-01-06T08:00+01:00"),
        ("2025-01-06 24:00", "2025-01-07"),
        ("2025/01/06", "2025-01-06"),
        ("2025/1/6 8:05", "2025-01-06T08:05"),
        ("2025.01.06", "2025-01-06"),
        ("2024-03", "2024-03-01"),
        ("2024M03", "2024-03-01"),
        ("2024-Q2", "2024-04-01"),
        ("2025-W02", "2025-01-06"),
        ("Mon, 06 Jan 2025 08:00:00 GMT", "2025-01-06T08:00Z"),
        ("06/Jan/2025:08:00:00 -0700", "2025-01-06T08:00-07:00"),
        ("January 6th, 2025 12:30 am", "2025-01-06T00:30"),
        ("Sept 2025", "2025-09-01"),
    ],
)
def test_a_common_spelling_means_what_iso_8601_means(text, iso):
    assert recognise_time(text) == read_time(f" {text} ") == meaning(iso)


@pytest.mark.parametrize(
    ("number", "iso"),
    [
        (1_736_150_400, "2025-01-06T08:00Z"),
        (1_736_150_400_500, "2025-01-06T08:00:00.5Z"),
        (1_701_011_200_000, "2023-11-26T15:06:40Z"),  # not the year 1701
        (1_736_150_400 * 10**6, "2025-01-06T08:00Z"),
        (1_736_150_400 * 10**9, "2025-01-06T08:00Z"),
        (-86_400, "1969-12-31T00:00Z"),
        (20250106, "2025-01-06"),
        (20250106080000, "2025-01-06T08:00"),
    ],
)
def test_a_number_is_a_time_only_where_one_is_declared(number, iso):
    assert read_time(float(number)) == read_time(str(number)) == meaning(iso)
    assert recognise_time(str(number)) is None


def test_a_year_is_four_digits_of_text_or_a_number_among_years():
    assert read_time("2019") == read_time(2019.0, years=True) == meaning("2019-01-01")


@pytest.mark.parametrize(
    "text",
    ["01/06/2025", "13.01.2025", "1/6/25 8:00", "2025-02-30", "2025-01-06 25:00"],
)
def test_an_ambiguous_or_impossible_date_is_not_guessed_at(text):
    assert (read_time(text), looks_like_date(text)) == (None, True)


@pytest.mark.parametrize("text", ["4711-03", "2023-24", "1.2.3", "10.0.0.1", "May", "555-01-2345"])
def test_a_code_is_no_date(text):
    assert (recognise_time(text), looks_like_date(text)) == (None, False)


@given(st.floats(allow_nan=False) | st.text("0123456789-/:. TZ+Qe", max_size=30), st.booleans())
def test_whatever_is_read_lies_within_the_calendar(value, years):
    if moment := read_time(value, years):
        assert meaning("0001-01-01")[0] <= moment[0] < meaning("9999-12-31")[0] + 86_400
