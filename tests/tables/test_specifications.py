"""What the formats' own specifications allow."""

import io
import re
import zipfile
from datetime import date, datetime, timedelta
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from chaintree.errors import InvalidInput

DAY = "2024-02-01T00:00:00"


def parquet(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return file.getvalue()


def xlsx(rows, change=None, merged=(), **covers):
    """`change` rewrites each part's XML."""
    book, file, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.remove(book.active)
    for title, own in {**covers, "data": rows}.items():
        sheet = book.create_sheet(title)
        for row in own:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(file)
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, (change or str)(old.read(name).decode()))
    return changed.getvalue()


@pytest.mark.parametrize("frequency", ["D", "M", "Q-MAR", "Y", "W-SAT", "h"])
def test_a_period_is_the_time_at_which_it_begins(read, frequency):
    periods = pd.period_range("2024-02-01", periods=3, freq=frequency, name="when")
    found = read(pd.DataFrame({"y": [1, 2, 3]}, periods).to_parquet())
    assert found.values("when") == [period.start_time.isoformat() for period in periods]


@pytest.mark.parametrize(
    ("index", "xs"),
    [
        (pd.RangeIndex(2020, 2023, name="year"), [{"year": n} for n in (2020, 2021, 2022)]),
        (pd.Index([7, 0, 3]), [{}] * 3),
        (pd.Index([7, 0, 3], name="shop"), [{"shop": n} for n in (7, 0, 3)]),
        (pd.Index([1999, 2001, 2005]), [{"column 1": n} for n in (1999, 2001, 2005)]),
        (pd.DatetimeIndex([DAY] * 3), [{"column 1": DAY}] * 3),
    ],
)
def test_a_pandas_index_is_a_column_unless_it_only_holds_the_rows_places(read, index, xs):
    assert [x for x, _ in read(pd.DataFrame({"y": [1, 2, 3]}, index).to_parquet()).rows] == xs


def test_int96_times_do_not_wrap_around(read):
    times = [datetime(1500, 1, 1), datetime(2024, 2, 1, 8), datetime(9999, 12, 31)]
    table = pa.table({"at": times, "y": [1, 2, 3]})
    found = read(parquet(table, use_deprecated_int96_timestamps=True, store_schema=False))
    assert found.values("at") == [time.isoformat() for time in times]


def test_a_stored_duration_is_a_number_of_hours(read):
    table = pa.table({"day": [date(2024, 2, 1)], "open": [timedelta(minutes=90)], "y": [1]})
    assert read(parquet(table)).rows == [({"day": DAY, "open": 1.5}, 1)]


@pytest.mark.parametrize("kind", [pa.decimal128(38, 0), pa.decimal128(38, 9), pa.uint64()])
def test_stored_ids_keep_every_digit(read, kind):
    ids = [2**63 + 1, 2**63 + 2]
    column = pa.array([*map(Decimal, ids), None], pa.decimal128(25, 0)).cast(kind)
    assert read(parquet(pa.table({"n": column, "y": [1, 2, 3]}))).values("n") == [
        *map(str, ids),
        None,
    ]


def test_a_strict_workbook_is_read(read):
    def strict(xml):
        xml = re.sub(
            r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006",
            r"purl.oclc.org/ooxml/\1",
            xml,
        )
        return xml.replace('t="n"><v>45323</v>', 't="d"><v>2024-02-01</v>')

    book = xlsx([["day", "shop", "y"], [date(2024, 2, 1), "A", 3]], strict)
    assert read(book).rows == [({"day": DAY, "shop": "A"}, 3)]


@pytest.mark.parametrize("number", [14, 27, 31, 55, 58, 81])
def test_built_in_formats_of_every_locale_are_dates(read, number):
    def restyled(xml):
        return xml.replace('<xf numFmtId="164"', f'<xf numFmtId="{number}"')

    assert read(xlsx([["a", "y"], [date(2024, 2, 1), 3]], restyled)).values("a") == [DAY]


def test_days_may_be_counted_from_1904(read):
    def from_1904(xml):
        return re.sub(r"<workbookPr\b", '<workbookPr date1904="1"', xml)

    assert read(xlsx([["a", "y"], [date(2020, 1, 31), 3]], from_1904)).values("a") == [DAY]


def test_phonetic_guides_are_no_part_of_a_name(read):
    def guided(xml):
        return xml.replace("東京</t>", '東京</t><rPh sb="0" eb="2"><t>トウキョウ</t></rPh>')

    assert read(xlsx([["a", "y"], ["東京", 3]], guided)).values("a") == ["東京"]


@pytest.mark.parametrize("saved", ["", "0"])
def test_formulas_that_were_never_calculated_are_named(read, saved):
    def as_saved(xml):
        return re.sub("</f><v ?/>|</f><v></v>", f"</f><v>{saved}</v>", xml)

    book = xlsx([["a", "y"], [1, "=A2*2"], [2, "=A3*2"]], as_saved)
    with pytest.raises(InvalidInput, match='"y" holds formulas that were never calculated'):
        read(book)
    assert "never calculated" in read(book, target="a").said


def test_a_formula_may_have_been_calculated_as_0(read):
    values = iter("04")

    def calculated(xml):
        return re.sub("</f><v ?/>|</f><v></v>", lambda _: f"</f><v>{next(values)}</v>", xml)

    found = read(xlsx([["a", "y"], [0, "=A2*2"], [2, "=A3*2"]], calculated))
    assert ([y for _, y in found.rows], found.said) == ([0, 4], "")


def test_a_merged_cell_holds_for_all_the_rows_that_it_spans(read):
    rows = [["Sales"], ["y", "shop"], [1, "A"], [2], [3], [4, "B"], [5]]
    found = read(xlsx(rows, merged=["A1:B1", "B3:B4", "B6:B7"]))
    assert found.values("shop") == ["A", "A", None, "B", "B"]

    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for at, cell in enumerate(["y", 1, 2]):
        sheet.write(at, 0, cell)
    sheet.write(0, 1, "shop")
    sheet.write_merge(1, 2, 1, 1, "A")
    book.save(file)
    assert read(file.getvalue()).values("shop") == ["A", "A"]


def test_merged_cells_make_a_header_of_two_levels(read):
    rows = [["day", "A", None, "B"], [None, "y", "cost", "y", "cost"], [DAY, 1, 2, 3, 4]]
    found = read(xlsx(rows, merged=["A1:A2", "B1:C1", "D1:E1"]))
    assert found.rows == [
        ({"day": DAY, "series": "A", "cost": 2}, 1),
        ({"day": DAY, "series": "B", "cost": 4}, 3),
    ]


def test_the_sheet_with_times_is_found_behind_cover_sheets(read):
    rows = [["Dataset", "Jobs"], [], ["land", 2021, 2022, 2023], ["A", 1, 2, 3], ["B", 4, 5, 6]]
    covers = {
        "Contents": [["Sheet", "Measure", "Updated"], ["data", "y", date(2024, 2, 1)]],
        "Structure": [["Dimension", "Position"], *(["Land", n] for n in range(30))],
    }
    assert [y for _, y in read(xlsx(rows, **covers), needs_time=True).rows] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("form", "cell"),
    [
        ("MM/dd/yyyy", "02/01/2024"),
        ('"dd/MM/yy HH:mm"', "'01/02/24 00:00'"),
        ("yyMMdd", "240201"),
        ("\"yyyy'd'DDD\"", "2024d032"),
        ("", DAY),
    ],
)
def test_an_arff_date_is_read_as_declared(read, form, cell):
    found = read(f"@relation r\n@attribute a date {form}\n@attribute y real\n@data\n{cell},1\n")
    assert (found.values("a"), found.said) == ([DAY], "")


def test_an_arff_comment_may_follow_values(read):
    header = "@relation r\n@attribute a string % it's text\n@attribute y real %a,b\n@data % rows\n"
    found = read(header + "'5% off',1 % first, really\nit's,2% glued\n{0 x, 1 3} %sparse\n")
    assert found.rows == [({"a": "5% off"}, 1), ({"a": "it's"}, 2), ({"a": "x"}, 3)]
