import random
import tracemalloc
from collections import deque
from datetime import date, datetime, timedelta
from itertools import pairwise, product

import pytest

from chaintree.learn.features.durations import parse_duration
from chaintree.tables.options import ReadOptions
from chaintree.tables.table import open_table
from chaintree.tables.timeline import spool
from chaintree.tables.timeline.ends import cut_ends
from chaintree.tables.timeline.finding import find_timeline, open_database
from chaintree.tables.timeline.wishes import NoTime, Unclear, Wishes

DAYS = [date(2024, 1, 1) + timedelta(day) for day in range(60)]
HOURS = [datetime(2023, 10, 20) + timedelta(hours=hour) for hour in range(400)]
MONTHS = [date(2020 + month // 12, month % 12 + 1, 1) for month in range(40)]


@pytest.fixture
def chance():
    return random.Random(0)


@pytest.mark.parametrize(
    ("step", "times"),
    [
        ("P1D", [day for day in DAYS if day.weekday() < 5]),
        ("P1D", [day for day in DAYS if day.weekday() in (0, 2, 4)]),
        ("P1D", DAYS[:2] + DAYS[3:30:2] + DAYS[30:] + [date(9999, 1, 1)]),
        ("PT1H", [hour for hour in HOURS if 9 <= hour.hour < 17 and hour.weekday() < 5]),
        ("P1W", [day - timedelta(at % 3 == 1) for at, day in enumerate(DAYS[4::7])]),
        ("P1W", [DAYS[0] + timedelta(weeks=2 * at + (at % 5 == 4)) for at in range(40)]),
        ("P4W", [DAYS[0] + timedelta(weeks=4 * at) for at in range(20)]),
        ("P1M", MONTHS),
        ("P1M", [month - timedelta(1) for month in MONTHS]),
        ("P1M", [month + timedelta(-month.weekday() % 7) for month in MONTHS]),
        ("P3M", MONTHS[::3]),
        ("P5Y", [date(year, 7, 1) for year in range(1950, 2020, 5)]),
        ("PT10M", [HOURS[0] + timedelta(seconds=600 * at + at**2 % 59) for at in range(200)]),
        ("PT0.1S", [HOURS[0] + timedelta(seconds=at / 10) for at in range(200)]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_step_is_found(find, step, times):
    found = find("when,weekday,y", [(time, time.weekday(), 1) for time in times])
    assert (str(found.step), found.named_by) == (step, [])


def test_shops_known_by_number_are_series_and_their_customers_are_not(find, chance):
    rows = [
        (chance.randrange(900), day.weekday(), shop, 100 * shop, day, day.day % 2, chance.random())
        for shop, day in product(range(1, 13), DAYS)
    ]
    found = find("customers,weekday,number,size,date,promo,y", rows)
    assert found.named_by == ["number"]
    assert [x["number"] for x, _ in found.found[:12]] == [str(shop) for shop in range(1, 13)]


def test_several_columns_may_name_a_series_that_start_late_and_miss_days(find, chance):
    rows = [
        (day, f"region {shop % 2}", shop, item, chance.randrange(3), size, chance.random())
        for shop, item, size in product(range(5), ["tea", "milk", "rye"], ["S", "L"])
        for day in DAYS[8 * shop :]
        if chance.random() < 0.8
    ]
    assert find("date,region,shop,item,rain,size,y", rows).named_by == ["shop", "item", "size"]


def test_names_are_preferred_to_a_number_that_tells_their_series_apart(find):
    rows = [
        (day, 100 * shop + len(item), shop, item, shop + len(item) / 10)
        for day, shop, item in product(DAYS, range(3), ["tea", "milk"])
    ]
    assert find("date,price,shop,item,y", rows).named_by == ["shop", "item"]


def test_places_on_a_grid_are_series(find, chance):
    rows = [(*row, chance.random()) for row in product(DAYS, [51.25, 51.5], [0.25, 0.5])]
    assert find("date,lat,lon,y", rows).named_by == ["lat", "lon"]


def test_blank_and_na_are_names_of_series(find):
    rows = [(day, area, day.day + at) for day in DAYS for at, area in enumerate(["", "NA", "EU"])]
    assert find("date,area,y", rows).names == [("",), ("EU",), ("NA",)]


@pytest.mark.parametrize("days", [slice(None), slice(0, 10), slice(50, None)])
def test_two_towns_of_one_name_are_told_apart_in_any_part_of_a_long_file(
    find, chance, monkeypatch, days
):
    monkeypatch.setattr(spool, "_SAMPLE_ROWS", 500)
    rows = [(day, f"t{town}", town % 7, chance.random()) for day in DAYS for town in range(70)]
    rows += [(day, "t0", 5, chance.random()) for day in DAYS[days]]
    assert find("date,town,state,y", rows).named_by == ["town", "state"]


def test_two_spellings_of_a_name_are_reported(find):
    rows = [(day, shop, len(shop)) for day in DAYS[1:] for shop in ("Alder", "Elm")]
    assert '"ALDER." and "Alder"' in find("date,shop,y", [(DAYS[0], "ALDER.", 1), *rows]).said


def test_sensors_that_report_seconds_apart_are_series(find, chance):
    rows = [
        (hour + timedelta(seconds=200 * at + chance.randrange(9)), sensor, chance.random())
        for hour in HOURS[:100]
        for at, sensor in enumerate("abcd")
    ]
    found = find("time,sensor,y", rows)
    assert (found.named_by, str(found.step)) == (["sensor"], "PT1H")


def test_two_jittered_sensors_are_not_taken_for_one(find, chance):
    rows = [
        (hour + timedelta(seconds=chance.uniform(-200, 200)), sensor, chance.random())
        for hour, sensor in product(HOURS[:100], "ab")
    ]
    assert find("time,sensor,y", rows).named_by == ["sensor"]


def test_a_long_stretch_of_finer_rows_sets_the_step(find):
    finer = [HOURS[300] + timedelta(minutes=15 * at) for at in range(100)]
    assert str(find("time,y", [(time, 5) for time in HOURS[:300] + finer]).step) == "PT15M"


def test_a_slipped_year_is_named_and_does_not_end_the_history(find):
    rows = [(day, 1, 5) for day in [*DAYS[:-1], "9999-01-01", "1900-01-01"]] + [(DAYS[-1], 2, "")]
    found = find("date,price,y", rows)
    assert "line 61 has the time 9999-01-01" in found.said and "2 of them" in found.said
    assert [row.x["price"] for row in found.future(0)] == [2]


def test_the_hour_that_repeats_is_no_fault_and_makes_no_second_series(find, chance):
    change = datetime(2023, 10, 29, 2)
    rows = [(hour, "CEST" if hour <= change else "CET", chance.random()) for hour in HOURS]
    found = find("time,zone,y", [*rows, (change, "CET", 5)])
    assert (found.named_by, found.rows, found.said) == ([], 401, "")


def test_a_row_entered_twice_is_reported(find):
    found = find("date,y", [*((day, 1) for day in DAYS), (DAYS[9], 2)])
    assert "1 row of 61" in found.said and "2024-01-10" in found.said


def test_the_order_of_the_files_rows_changes_nothing(find, chance):
    rows = [(day, shop, chance.random(), chance.randrange(3)) for shop in "ab" for day in DAYS]
    rows.append((DAYS[5], "a", 0.5, rows[5][3]))
    orders = {
        "by series": sorted(rows, key=lambda row: (row[1], row[0])),
        "in order": sorted(rows),
        "newest first": sorted(rows, reverse=True),
        "mixed": chance.sample(rows, len(rows)),
    }
    timelines = [find("date,shop,price,y", ordered) for ordered in orders.values()]
    assert [timeline.file_order() for timeline in timelines] == list(orders)
    assert all(timeline.found == timelines[0].found for timeline in timelines)
    assert timelines[0].times == sorted(timelines[0].times)


@pytest.mark.parametrize("rows", [40, 300, 3000])
@pytest.mark.parametrize("clock", [False, True])
def test_a_table_of_house_sales_is_no_time_series(find, chance, rows, clock):
    moments = [HOURS[0] + timedelta(days=chance.uniform(0, 365)) for _ in range(rows)]
    sales = [
        (t if clock else t.date(), chance.randrange(30), chance.randrange(4), chance.random())
        for t in moments
    ]
    with pytest.raises(Unclear, match="--aggregate"):
        find("sold,district,rooms,y", sales)


def test_a_table_with_a_year_of_making_has_no_time(find, chance):
    with pytest.raises(NoTime):
        find("year,y", [(chance.randrange(1990, 2020), chance.random()) for _ in range(300)])


def test_two_columns_of_dates_need_a_choice(find, chance):
    rows = [(day, day + timedelta(chance.randrange(9)), 1) for day in DAYS]
    with pytest.raises(Unclear, match=r'"ordered" and "shipped".*--time'):
        find("ordered,shipped,y", rows)
    assert find("ordered,shipped,y", rows, time="Ordered").time.name == "ordered"


def test_a_date_that_is_fixed_for_a_series_or_coarser_is_no_rival(find):
    rows = [(DAYS[shop], f"{day:%Y-%m}", day, shop, shop) for day in DAYS for shop in range(40)]
    assert find("opened,month,date,shop,y", rows).time.name == "date"


def test_a_range_in_two_columns_stands_for_its_start(find):
    rows = [(hour, hour + timedelta(hours=1), 1) for hour in HOURS]
    assert find("period_start,period_end,y", rows).time.name == "period_start"


@pytest.mark.parametrize(
    "ranges",
    [
        [(hour, hour + timedelta(hours=1)) for hour in HOURS],
        [(hour, hour + timedelta(seconds=3599)) for hour in HOURS],
        [(day, day + timedelta(6)) for day in DAYS[::7]],
        [(month, following - timedelta(1)) for month, following in pairwise(MONTHS)],
    ],
)
def test_a_start_and_its_end_need_no_choice_in_any_language_or_order(find, ranges):
    assert find("alku,loppu,y", [(*ends, 1) for ends in ranges]).time.name == "alku"
    assert find("loppu,alku,y", [(*ends[::-1], 1) for ends in ranges]).time.name == "alku"


def test_small_counts_that_are_never_0_among_absent_steps_get_a_warning(find, chance):
    hours = [hour for hour in HOURS if chance.random() < 0.6]
    assert "--aggregate sum" in find("time,y", [(hour, 1 + hour.day % 3) for hour in hours]).said
    assert not find("time,y", [(hour, hour.day % 3) for hour in hours]).said
    assert not find("time,y", [(hour, 1 + hour.day % 3) for hour in HOURS]).said


def test_rows_with_an_empty_target_can_be_had_up_to_the_last_value(find):
    found = find("date,y", [(day, "" if day.day % 10 == 9 else 5) for day in DAYS])
    rows = [row for chunk in found.chunks([], untimed=False, blanks=True) for row in chunk]
    assert [row.y != row.y for row in rows] == [day.day % 10 == 9 for day in DAYS[:-1]]


def test_items_that_seldom_sell_need_a_step(find, chance):
    rows = [(day, item, 1 + item) for day in DAYS for item in range(30) if chance.random() < 0.15]
    with pytest.raises(Unclear, match=r'within each "item".*--step'):
        find("date,item,y", rows, is_asked=True)
    assert find("date,item,y", rows, is_asked=True, step=parse_duration("P1D")).named_by == ["item"]


def test_a_year_written_once_holds_for_its_months(find):
    rows = [(month.year if month.month == 1 else "", month.month, 1) for month in MONTHS]
    assert find("year,month,y", rows).times == [f"{month}T00:00:00" for month in MONTHS]
    with pytest.raises(Unclear, match="many rows have no time"):
        find("y,year,month", [(y, *time) for *time, y in rows], is_asked=True)


def test_a_step_longer_than_the_rows_needs_an_aggregate(find):
    with pytest.raises(Unclear, match="--aggregate"):
        find("date,y", [(day, day.day) for day in DAYS], step=parse_duration("P1W"), is_asked=True)


def test_transactions_stay_as_they_are_and_get_the_step_of_a_day(find):
    rows = [("2024-01-01 09:00", "a", 1, 0.5), ("2024-01-01 17:30", "a", 3, 2)]
    rows += [("2024-01-03 09:10", "a", 5, 4), ("2024-01-02 12:00", "b", 7, 8)]
    found = find("when,shop,price,y", rows, aggregate="sum", series=("shop",), is_asked=True)
    assert (str(found.step), [y for _, y in found.found]) == ("P1D", [0.5, 2, 8, 4])


@pytest.mark.parametrize(
    ("first", "days", "cut"),
    [(20, 140, ["2024-01", "2024-06"]), (1, 152, [None, None]), (1, 140, [None, "2024-05"])],
)
def test_a_month_that_is_only_partly_there_is_found(find, first, days, cut):
    rows = [(date(2024, 1, first) + timedelta(day), 1) for day in range(days)]
    found = find("date,y", rows, aggregate="sum", step=parse_duration("P1M"), is_asked=True)
    assert [step and step.start for step in cut_ends(found, lambda time: time[:7])] == cut


def test_memory_does_not_grow_with_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_SAMPLE_ROWS", 1000)
    monkeypatch.setattr(spool, "_BLOCK", 1000)

    def peak(days):
        path = tmp_path / "rows.csv"
        rows = product(range(100), (DAYS[0] + timedelta(day) for day in range(days)))
        path.write_text("shop,date,y\n" + "".join(f"{shop},{day},1.5\n" for shop, day in rows))
        tracemalloc.start()
        try:
            options = ReadOptions(target="y")
            with open_table(str(path), options, pytest.fail) as table, open_database() as database:
                timeline = find_timeline(database, table, Wishes(), pytest.fail)
                deque(timeline.chunks([], untimed=False), maxlen=0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    few = peak(40)
    assert peak(160) < few + 200_000
