import bz2
import gzip
import io
import json
import lzma
import sys
import zipfile
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from chaintree.errors import InvalidInput
from chaintree.extras import MissingExtra
from chaintree.tables.formats import json_stream

CLEAN = """when,°C,city,open,y
2024-01-13T10:00:00,-1.5,Zürich,true,3.25
2024-02-01T11:30:00,,Köln,false,1.234
2024-02-14T00:00:00,0.1,São Paulo,true,5
"""
ROWS = [
    ({"when": "2024-01-13T10:00:00", "°C": -1.5, "city": "Zürich", "open": True}, 3.25),
    ({"when": "2024-02-01T11:30:00", "°C": None, "city": "Köln", "open": False}, 1.234),
    ({"when": "2024-02-14T00:00:00", "°C": 0.1, "city": "São Paulo", "open": True}, 5.0),
]
RECORDS = [{**x, "y": y} for x, y in ROWS]
TYPED = [{**record, "when": datetime.fromisoformat(record["when"])} for record in RECORDS]


def zipped(data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("rows.csv", data)
    return file.getvalue()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def old_workbook(**sheets):
    book, file = xlwt.Workbook(), io.BytesIO()
    as_date = xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, *[as_date] * isinstance(cell, datetime))
    book.save(file)
    return file.getvalue()


ARFF = """% Weather, with a comma
@RELATION weather

@attribute when date "yyyy-MM-dd'T'HH:mm:ss"
@attribute '°C' numeric
@attribute city{Zürich, Köln, 'São Paulo'}
@ATTRIBUTE\topen {false,true}
@attribute y real
@data
"2024-01-13T10:00:00", -1.5, Zürich, true, 3.25
% A sparse row leaves out zeros and first levels.
{0 2024-02-01T11:30:00, 1 ?, 2 'Köln', 4 1.234}
2024-02-14T00:00:00,0.1,'São Paulo',true,5,{2}
"""


def parquet(table):
    file = io.BytesIO()
    pq.write_table(table, file)
    return file.getvalue()


SHEET = [list(TYPED[0]), *(list(record.values()) for record in TYPED)]
SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{f"{name} with no mark": CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")},
    "one stray byte": CLEAN.encode().replace("ö".encode(), b"\xf6"),
    "accents apart": CLEAN.replace("ü", "u\u0308"),
    **{f"separator {s!r}": CLEAN.replace(",", s) for s in (";", "\t", "|", ", ")},
    "declared separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted and padded": "".join('"' + x.replace(",", '", "') + '"\n' for x in CLEAN.splitlines()),
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n")},
    "code fence": f"```csv\n{CLEAN}```\n",
    **{m.__name__: m.compress(CLEAN.encode()) for m in (gzip, bz2, lzma)},
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "zip": zipped(CLEAN),
    "json lines": "\n\n".join(map(json.dumps, RECORDS)),
    "json lines with NaN": "\n".join(map(json.dumps, RECORDS)).replace("null", "NaN"),
    "json array": json.dumps(RECORDS),
    "json array, indented": json.dumps(RECORDS, indent=2).encode("utf-16"),
    "json objects, indented": "".join(json.dumps(record, indent=2) for record in RECORDS),
    "json arrays": json.dumps([list(RECORDS[0]), *(list(r.values()) for r in RECORDS)]),
    "json in an object": json.dumps({"count": 3, "data": RECORDS}),
    "json deep in an object": json.dumps(
        {"fields": [{"name": name} for name in RECORDS[0]], "result": {"rows": RECORDS}}, indent=1
    ),
    "json under its columns": json.dumps(
        {"columns": list(RECORDS[0]), "data": [list(record.values()) for record in RECORDS]}
    ),
    "arff": ARFF,
    "xls": old_workbook(notes=[["y"], ["is sales"]], data=[[], ["Title"], *SHEET]),
    "xlsx": workbook(data=SHEET),
    "xlsx with notes": workbook(notes=[["y"], ["is sales"]], data=[["Title"], [], *SHEET]),
    "parquet": parquet(pa.Table.from_pylist(TYPED)),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_gives_the_same_rows_however_it_was_saved(read, form):
    assert read(SAVED[form]).rows == ROWS


def test_a_clean_file_gets_no_warning(read):
    assert read(CLEAN).said == ""


@pytest.mark.parametrize(
    ("encoding", "city"),
    [("cp1251", "Нижний Новгород и область"), ("cp932", "東京都の天気はどうですか")],
)
def test_other_alphabets_code_pages_are_found_and_named(read, encoding, city):
    found = read(f"city,y\n{city},1\n".encode(encoding))
    assert found.values("city") == [city]
    assert "--encoding" in found.said


def test_the_targets_name_picks_the_code_page(read):
    found = read("miasto,sprzedaż\nŁódź,1\n".encode("cp1250"), target="sprzedaż")
    assert found.rows == [({"miasto": "Łódź"}, 1)]


def test_the_encoding_is_judged_from_the_whole_file(read):
    found = read(("a,y\n" + "plain text here,1\n" * 70_000 + "café,2\n").encode("cp1252"))
    assert found.rows[-1] == ({"a": "café"}, 2)
    assert "line 70002" in found.said


def test_columns_may_be_lined_up_with_spaces(read):
    assert read("  a     y\n 1.5    2\n10.5   20\n").rows == [({"a": 1.5}, 2), ({"a": 10.5}, 20)]


def test_a_stray_quote_spoils_no_other_line(read):
    found = read('a,y\n"six inch,1\n"two\nlines",2\nplain,3\n')
    assert found.rows == [({"a": '"six inch'}, 1), ({"a": "two\nlines"}, 2), ({"a": "plain"}, 3)]
    assert [record.line for record in found.records] == [2, 3, 5]


def test_json_keys_may_come_late_and_be_nested(read):
    found = read('{"y": 1}\n{"y": 2, "x": {"a": 3, "b": [4]}, "items": [{"c": 5}]}\n')
    assert found.rows == [({"x.a": None, "x.b.0": None}, 1), ({"x.a": 3, "x.b.0": 4}, 2)]
    assert '"items"' in found.said


def test_a_broken_json_line_is_named_and_the_rest_are_read(read):
    found = read('{"y": 1}\n{"y": 2\n{"y": 3}\n')
    assert [y for _, y in found.rows] == [1, 3]
    assert "line 2 " in found.said


@pytest.mark.parametrize("block", [1, 7, 64])
def test_a_json_array_may_be_cut_into_blocks_anywhere(read, monkeypatch, block):
    monkeypatch.setattr(json_stream, "BLOCK", block)
    wrapped = {"index": list(range(10**6, 10**6 + 500)), "data": RECORDS * 20}
    assert read("// exported\n" + json.dumps(RECORDS * 20, indent=1)).rows == ROWS * 20
    assert read(json.dumps(wrapped)).rows == ROWS * 20


def test_a_lone_json_object_with_the_target_is_a_row_and_not_a_wrapper(read):
    assert read('{"a": 1, "items": [{"c": 5}, {"c": 6}], "y": 2}').rows == [({"a": 1}, 2)]


def test_a_workbooks_date_and_time_cells_are_joined(read):
    found = read(workbook(data=[["day", "at", "y"], [date(2024, 2, 1), time(18, 30), 1]]))
    assert found.rows == [({"day": "2024-02-01T18:30:00"}, 1)]


def test_a_sheet_can_be_chosen(read):
    book = workbook(first=[["a", "y"], [1, 2]], second=[["a", "y"], [3, 4]])
    assert "--sheet" in read(book).said
    assert read(book, sheet="Second").rows == [({"a": 3}, 4)]


def test_parquets_narrow_and_exact_numbers_keep_their_digits(read):
    table = pa.table({"a": pa.array([0.1], pa.float32()), "y": [Decimal("1.234")]})
    assert read(parquet(table)).rows == [({"a": 0.1}, 1.234)]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b"", {}, "empty"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "cut short"),
        (SAVED["xlsx"][:-40], {}, "damaged"),
        (SAVED["xls"][:900], {}, "not a workbook"),
        (ARFF.partition("@data")[0], {}, "no @data"),
        (ARFF + "{7 1}", {}, "line 14"),
        (SAVED["parquet"][:-40], {}, "Parquet"),
        (SAVED["utf-16"][:-1], {}, "not valid utf-16"),
        (SAVED["json array"][:-1], {}, "cut short"),
        ('[{"y": 1},\n{"y" 2}]', {}, "line 2, record 2"),
        (SAVED["json in an object"][:-1], {}, "cut short"),
        ('{"a": [1, 2], "y": [3, 4]}', {}, "records"),
        ('{"a": {"0": 1}, "y": {"0": 3}}', {}, "records"),
        ('{"a":' * 100_000, {}, "nested"),
        ("[" * 100_000, {}, "nested"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "no password"),
        (bytes(range(256)), {}, "not text"),
        (CLEAN, {"encoding": "klingon"}, "--encoding"),
        (SAVED["cp1252"], {"encoding": "utf-8"}, "line 1"),
        (SAVED["xlsx"], {"sheet": "other"}, 'The sheets are "data"'),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(read, content, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(content, **options)


@pytest.mark.parametrize(("module", "extra"), [("openpyxl", "xlsx"), ("pyarrow", "parquet")])
def test_a_missing_extra_is_named(read, monkeypatch, module, extra):
    monkeypatch.delitem(sys.modules, "chaintree.tables.formats.xlsx", raising=False)
    for name in [name for name in sys.modules if name.partition(".")[0] == module]:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(MissingExtra, match=rf"pip install .*\[{extra}\]"):
        read(SAVED[extra])
