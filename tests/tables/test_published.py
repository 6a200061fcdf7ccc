"""Files in the shapes that offices, utilities, shops and analytics tools give them."""

from datetime import date, timedelta
from types import SimpleNamespace

import pandas as pd
import pytest

from chaintree.errors import InvalidInput
from chaintree.tables.options import Habits, Known, ReadOptions
from chaintree.tables.table import open_table
from chaintree.tables.timeline.finding import find_timeline, open_database
from chaintree.tables.timeline.wishes import Wishes

DAYS = [str(date(2024, 1, 1) + timedelta(day)) for day in range(12)]
MONTHS = [f"{2022 + at // 12}-{at % 12 + 1:02}-01" for at in range(24)]
QUARTERS = MONTHS[::3]
MONTH_NAMES = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"


def ramp(times, start=10):
    return {time: start + at for at, time in enumerate(times)}


def lines(form, times=DAYS, start=10):
    """Rows in which {t} is a time, {a} rises from `start`, and {b} is 100 more."""
    return "".join(form.format(t=t, a=a, b=a + 100) + "\n" for t, a in ramp(times, start).items())


ONE, TWO = {(): ramp(DAYS)}, {("A",): ramp(DAYS), ("B",): ramp(DAYS, 110)}


@pytest.fixture
def series(tmp_path):
    """Each series' values by day, as `forecast` would find them."""

    def series(text, target="y", **options):
        (tmp_path / "file").write_bytes(text if isinstance(text, bytes) else text.encode())
        said, values = [], {}
        options = ReadOptions(target=target, seeks_time=True, needs_time=True, **options)
        with (
            open_table(str(tmp_path / "file"), options, said.append) as table,
            open_database() as db,
        ):
            timeline = find_timeline(db, table, Wishes(is_asked=True), said.append)
            for row in (row for chunk in timeline.chunks([], untimed=False) for row in chunk):
                own = values.setdefault(timeline.names[row.series], {})
                own[row.x[timeline.time.name][:10]] = row.y
        columns = [timeline.time.name, *(column.name for column in timeline.series)]
        return SimpleNamespace(values=values, said="\n".join(said), columns=columns, table=table)

    return series


@pytest.mark.parametrize("order", [["Price", "Ticker"], ["Ticker", "Price"]])
def test_pandas_header_of_two_levels_gives_a_series_for_each_ticker(series, order):
    columns = {("y", t): list(TWO[t,].values()) for t in "AB"} | {("High", t): 7 for t in "AB"}
    frame = pd.DataFrame(columns, pd.Index(DAYS, name="Date")).rename_axis(
        columns=["Price", "Ticker"]
    )
    found = series(frame.reorder_levels(order, axis=1).sort_index(axis=1).to_csv())
    assert (found.values, found.columns) == (TWO, ["Date", "Ticker"])
    assert series(frame.reorder_levels(order, axis=1).to_parquet()).values == TWO


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",y,,cost,\ndate,A,B,A,B", "{t},{a},{b},1,2"),
        ("Report\n\ndate,A,,B,\n,cost,y,cost,y", "{t},1,{a},2,{b}"),
        ("date,y,y\n,A,B\n,kg,kg", "{t},{a},{b}"),
        ("date,note,y,y\n,,A,B", "{t},ok,{a},{b}"),
        (",y,\ndate,A,B", "{t},{a},{b}"),
    ],
)
def test_a_label_holds_for_the_columns_that_it_stands_over(series, header, row):
    assert series(f"{header}\n{lines(row)}").values == TWO


def test_a_level_may_be_numbers(series):
    found = series("Field,y,y,cost,cost\nShop,101,102,101,102\n" + lines("{t},{a},{b},1,2"))
    assert found.values == {("101",): ramp(DAYS), ("102",): ramp(DAYS, 110)}


def test_columns_of_series_may_be_headed_by_numbers(series):
    found = series("Sales\ndate,101,102\n" + lines("{t},{a},{b}"))
    assert found.values == {("101",): ramp(DAYS), ("102",): ramp(DAYS, 110)}


@pytest.mark.parametrize("years", ["2022,,,,2023,,,", "2022," * 4 + "2023,2023,2023,2023"])
def test_years_over_quarters_are_times_across(series, years):
    rows = [f"{name},{','.join(map(str, range(n, n + 8)))}" for name, n in (("A", 10), ("B", 110))]
    found = series("\n".join([f",{years}", "shop" + ",Q1,Q2,Q3,Q4" * 2, *rows]))
    assert found.values == {("A",): ramp(QUARTERS), ("B",): ramp(QUARTERS, 110)}


def test_two_levels_together_name_the_series_of_a_wide_table(series):
    found = series("date,North,,South,\n,tea,rye,tea,rye\n" + lines("{t},{a},1,2,{b}"))
    assert (len(found.values), found.values["South rye",]) == (4, ramp(DAYS, 110))


@pytest.mark.parametrize("header", [";;y", "År;Månad;y", "Title;;\n;;y\n;;2020=100"])
def test_years_and_names_of_months_make_a_time_under_any_heading(series, header):
    months = [f"{year};{name}" for year in (2022, 2023) for name in MONTH_NAMES.split()]
    found = series(f"{header}\n{lines('{t};{a}', months)}_____\n© The office; all rights\n")
    assert found.values == {(): ramp(MONTHS)}
    assert "cells" not in found.said


def test_they_do_beside_names_of_series_and_in_a_wide_table(series):
    months = [(year, name) for year in (2022, 2023) for name in MONTH_NAMES.split()]
    both = {("A",): ramp(MONTHS), ("B",): ramp(MONTHS, 110)}
    assert series(";;A;B\n" + lines("{t[0]};{t[1]};{a};{b}", months)).values == both
    rows = lines("{t[0]};A;{t[1]};{a}", months) + lines("{t[0]};B;{t[1]};{b}", months)
    assert series(";;;y\n" + rows).values == both


@pytest.mark.parametrize("form", ["Q{}", "{}. Quartal", "{}"])
@pytest.mark.parametrize("is_repeated", [True, False])
def test_so_do_years_and_quarters(series, form, is_repeated):
    quarters = [
        f"{year if is_repeated or n == 1 else ''},{form.format(n)}"
        for year in (2022, 2023)
        for n in (1, 2, 3, 4)
    ]
    rows = "".join(f"{quarter},{10 + at}\n" for at, quarter in enumerate(quarters))
    assert series(",,y\n" + rows).values == {(): ramp(QUARTERS)}


def test_a_name_that_a_pivot_table_writes_once_holds_for_its_rows(series):
    text = "shop,date,y\nA" + lines(",{t},{a}") + "B" + lines(",{t},{b}")
    assert series(text).values == TWO


def test_a_sparse_first_column_is_not_filled(read):
    found = read("event,date,y\nfair" + lines(",{t},{a}"), needs_time=True)
    assert found.values("event") == ["fair"] + [None] * 11


@pytest.mark.parametrize("flag", [" p", " bu", "e", "E", "*", " (r)", " [p]", "¹", " 1)"])
def test_a_flag_after_a_number_leaves_it_that_number(read, flag):
    found = read(f"a\ty\n1\t25.5\n2\t25.8{flag}\n3\t: c\n4\t26{flag}\n5\t[x]\n")
    assert [record.y for record in found.records] == [25.5, 25.8, None, 26, None]
    assert "unknown" not in found.said


def test_columns_of_flags_between_the_years_are_left_out(series):
    text = "TIME,2021,,2022,,2023,\nGEO,,,,,,\nA,1,,2,b,3,p\nB,4,e,5,,6,\n\nFlags:\np,provisional\n"
    values = series(text).values
    assert {name: list(own.values()) for name, own in values.items()} == {
        ("A",): [1, 2, 3],
        ("B",): [4, 5, 6],
    }


def test_a_bound_is_a_known_value(read_column):
    found = read_column(["7", "<1", "< 0.5", ">100", "≤2"])
    assert (found.a, "4 bounds" in found.said) == ([7, 0.5, 0.25, 100, 1], True)


def test_bounds_alone_are_levels_and_no_target(read, read_column):
    assert read_column(["<5", "5-10", ">10"]).a == ["<5", "5-10", ">10"]
    with pytest.raises(InvalidInput, match="predicts numbers"):
        read("a,y\n1,<=50K\n2,>50K\n")


WEEKS = [(2025, week) for week in range(40, 54)] + [(2026, week) for week in range(1, 9)]


@pytest.mark.parametrize(
    ("header", "form"),
    [("year,week", "{},{}"), ("week", "{}-W{:02}"), ("yearweek", "{}{:02}")],
)
def test_a_week_53_that_iso_lacks_shows_that_weeks_start_on_sundays(series, header, form):
    found = series(f"{header},y\n" + lines("{t},{a}", [form.format(*week) for week in WEEKS]))
    sundays = [str(date(2025, 9, 28) + timedelta(weeks=at)) for at in range(len(WEEKS))]
    assert found.values == {(): ramp(sundays)}
    assert "Sundays; --weeks" in found.said and found.table.habits.weeks == "sunday"


def test_a_later_file_keeps_the_weeks_of_the_first(read):
    text = "week,y\n2026-W02,1\n"
    assert read(text).values("week") == ["2026-01-05T00:00:00"]
    for told in ({"weeks": "sunday"}, {"known": Known(habits=Habits(weeks="sunday"))}):
        assert read(text, **told).values("week") == ["2026-01-11T00:00:00"]


def test_of_years_quarters_and_months_in_one_column_the_finest_are_the_series(series):
    top = "Title,Output\nCDID,y\nUnit,m\nRelease date,12-08-2025\nNotes,\n"
    years = lines("{t},{b}", map(str, range(1950, 2024)))
    quarters = lines("{t},{a}", [f"{year} Q{n}" for year in (2022, 2023) for n in (1, 2, 3, 4)])
    months = lines("{t},{a}", [f"{date.fromisoformat(month):%Y %b}" for month in MONTHS])
    assert series(top + years + quarters).values == {(): ramp(QUARTERS)}
    assert series(top + years + quarters + months).values == {(): ramp(MONTHS)}


def test_years_among_quarters_across_are_left_out_too(series):
    header = "".join(f",{y} Q1,{y} Q2,{y} Q3,{y} Q4,{y}" for y in (2022, 2023))
    found = series(f"shop{header}\nA,10,11,12,13,46,14,15,16,17,62\n")
    assert found.values == {(): ramp(QUARTERS)}


@pytest.mark.parametrize(
    "text",
    [
        "Date,A,B\n" + lines("{t},{a},{b}"),
        f"State,{','.join(DAYS)}\n"
        + "".join(f"{name},{','.join(map(str, own.values()))}\n" for (name,), own in TWO.items()),
    ],
)
def test_a_name_for_the_values_may_resemble_a_column_that_holds_none(series, text):
    assert series(text, target="rate").values == TWO


@pytest.mark.parametrize(
    "text",
    [
        "# The y is daily\n# mean y\n#\n#  date  y\n" + lines("  {t}   {a}"),
        "# prose, on y\n" * 300 + "#date,y\n" + lines("{t},{a}"),
        "% On y in 2024\n% date, y\n" + lines("{t} {a}"),
        "#date y\n#day kg\n" + lines("{t} {a}"),
        "# y,1\ndate,y\n# 2023-12-31,5\n" + lines("{t},{a}") + "# end, 12 rows\n",
        "#\nagency\tdate\ty\n5s\t20d\t14n\n" + lines("USGS\t{t}\t{a}"),
        "Daily y\n\ndate y\n" + lines("{t} {a}"),
        "Metric,y\nAccount,12345\nFrom,2024-01-01\n\ndate,y\n" + lines("{t},{a}"),
        "Metric,y\nAccount,12345\ndate,y\n" + lines("{t},{a}"),
        "lat,lon,height\n52.5,13.4,38\n\ndate,y\n" + lines("{t},{a}"),
        "date,y\n" + lines("{t},{a}") + "\ndate,cost\n" + lines("{t},{b}"),
        "date,cost\n" + lines("{t},{b}") * 30 + "\n# Next\ndate,y\n" + lines("{t},{a}"),
        "date,y\n" + lines("{t},{a}") + '\nFootnotes:\n1,"Revised, twice"\n2,Provisional\n',
        "Page 1\ndate,y\n"
        + lines("{t},{a}", DAYS[:6])
        + "\nPage 2\ndate,y\n"
        + lines("{t},{a}", DAYS[6:], 16),
    ],
    ids=lambda text: text[:16],
)
def test_the_table_is_found_among_comments_settings_notes_and_other_tables(series, text):
    found = series(text)
    assert (found.values, found.columns) == (ONE, ["date"])
    assert "unknown" not in found.said and "not used" not in found.said


def test_a_row_may_start_as_a_comment_does(read):
    found = read("order,y\n#1001,1\n% of GDP,2\n# of calls,3\n#N/A,4\n")
    assert [y for _, y in found.rows] == [1, 2, 3, 4]
    assert read("# of calls,y\n1,2\n").rows == [({"# of calls": 1}, 2)]
    assert read("#,a,y\n5,1,2\n").rows == [({"#": 5, "a": 1}, 2)]


@pytest.mark.parametrize(
    ("form", "column"),
    [
        ("====\nMeter: {}\n====\ndate,y\n{}\n", "Meter"),
        ("Meter,{}\nUnit,kWh\n\ndate,y\n{}Total,999\n\n", "Meter"),
        ("# {}\ndate,y\n{}", "table"),
    ],
)
def test_stacked_tables_with_the_same_times_are_a_series_each(series, form, column):
    found = series(
        "Usage\n" + form.format("A", lines("{t},{a}")) + form.format("B", lines("{t},{b}"))
    )
    assert (found.values, found.columns) == (TWO, ["date", column])


def test_so_are_sections_under_one_header_and_tables_with_no_titles(series):
    first, second = lines("{t},{a}"), lines("{t},{b}")
    assert series(f"date,y\nA,\n{first}B,\n{second}").values == TWO
    assert series(f"A,y\n{first}\nB,y\n{second}").values == TWO
    assert list(series(f"date,y\n{first}date,y\n{second}").values.values()) == [*TWO.values()]


def test_joined_files_that_name_their_series_get_no_further_column(series):
    text = f"shop,date,y\n{lines('1,{t},{a}')}shop,date,y\n{lines('2,{t},{b}')}"
    assert series(text).columns == ["date", "shop"]


@pytest.mark.parametrize("target", ["item", "sales"])
def test_rows_can_be_counted(read, target):
    text = "date,item\n2024-01-01,tea\n2024-01-01,\n2024-01-02,rye\n"
    assert [y for _, y in read(text, target=target, counts=True).rows] == [1, 1, 1]
    with pytest.raises(InvalidInput, match="--aggregate count"):
        read(text, target="item")


def test_a_duration_is_no_time_of_day(read):
    [(x, _)] = read("date,Avg. session duration,y\n2024-02-01,00:30:00,1\n").rows
    assert x == {"date": "2024-02-01T00:00:00", "Avg. session duration": 0.5}


@pytest.mark.parametrize("first", [2**53, 2**63 - 2, 10**25])
@pytest.mark.parametrize("form", ["n,y\n{},1\n{},2\n", '{{"n":{},"y":1}}\n{{"n":{},"y":2}}\n'])
def test_long_whole_numbers_keep_every_digit(read, form, first):
    assert read(form.format(first, first + 1)).values("n") == [str(first), str(first + 1)]


def test_invoices_numbered_by_the_year_are_no_ordinal_dates(read):
    assert read("invoice,y\n2025-032,1\n").values("invoice") == ["2025-032"]
