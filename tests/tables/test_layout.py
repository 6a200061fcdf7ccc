import pytest

from chaintree.errors import InvalidInput
from chaintree.tables.options import Known

TABLE = "day,size,y\nMon,1,10\nTue,2,20\n"
ROWS = [({"day": "Mon", "size": 1}, 10), ({"day": "Tue", "size": 2}, 20)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Sales; by day\n\n" + TABLE, "line 3 was taken as the header"),
        ("Sales,,\nTarget,y\nExported,2024-01-01\n" + TABLE, "--header-line"),
        ("# by a, b, c\n" + TABLE, "line 2"),
        ("When,Measures,\n" + TABLE, "line 2"),
        ("day,size,y\n,kg,EUR\nMon,1,10\nTue,2,20\n", "line 2 holds units"),
        ("day,size,y\nTicker,A,A\nDate,,\nMon,1,10\nTue,2,20\n", "line 2 holds units"),
        (TABLE + "Total,3,30\nSource: the till\n", "line 4 holds totals"),
        ("day,size,y\nMon,1,10\nday,size,y\nTue,2,20\n", ""),
        ("\n,day,,size,y\n,,,,\n,Mon,,1,10\n   \n,Tue,,2,20\n,,,,\n", ""),
        (",day,size,y\n0,Mon,1,10\n1,Tue,2,20\n", ""),
        (" day ,size\u00a0, Y\nMon,1,10\nTue,2,20\n", ""),
    ],
)
def test_what_surrounds_the_table_is_left_out(read, text, said):
    found = read(text)
    assert found.rows == ROWS
    assert said in found.said if said else not found.said


def test_total_is_a_category_where_it_is_not_only_last(read):
    found = read("a,y\nTotal,1\nPart,2\nTotal,3\n")
    assert found.values("a") == ["Total", "Part", "Total"]
    assert "line 2 looks like a subtotal" in found.said


def test_a_file_to_predict_keeps_a_last_row_that_says_total(read):
    found = read("a,b\nShell,1\nTotal,2\n", target=None, known=Known({"a": "category"}))
    assert found.values("a") == ["Shell", "Total"]


def test_one_column_may_have_decimal_commas(read):
    assert read("y\n1,5\n2\n3,25\n").rows == [({}, 1.5), ({}, 2), ({}, 3.25)]


def test_a_file_with_no_header_says_how_to_read_it(read):
    with pytest.raises(InvalidInput, match="--header-line 0"):
        read("1,10\n2,20\n")
    found = read("5,10\n7,20\n", header_line=0, target="column 2")
    assert found.rows == [({"column 1": 5}, 10), ({"column 1": 7}, 20)]


def test_columns_may_be_named_by_numbers(read):
    assert read("0,1\n5,1\n", target="1").rows == [({"0": 5}, 1)]


def test_the_header_line_can_be_given(read):
    assert read("a,y\nb,y\n1,2\n", header_line=2).rows == [({"b": 1}, 2)]


def test_columns_of_one_name_are_all_kept(read):
    assert read("a,a,A,y\n1,2,3,4\n").rows == [({"a": 1, "a (2)": 2, "A": 3}, 4)]


def test_an_exact_name_beats_one_in_another_case(read):
    assert read("Y,y\n1,2\n").rows == [({"Y": 1}, 2)]


def test_a_wrong_target_lists_the_columns_and_the_nearest(read):
    with pytest.raises(InvalidInput, match=r'Did you mean "size"\?.* "day", "size", "y"'):
        read("Title\n" + TABLE, target="sise")


def test_the_header_is_found_over_sparse_rows(read):
    with pytest.raises(InvalidInput, match='columns are "a", "b", "y"'):
        read("Title\na,b,y\n1,,1\n,,2\n,,3\n", target="z")


def test_uneven_rows_are_reported_and_never_shifted(read):
    found = read("y,a,b\n1,2,3\n4,1,000,6\n7,8\n9,9,9\n")
    assert found.rows == [({"a": 2, "b": 3}, 1), ({"a": 8, "b": None}, 7), ({"a": 9, "b": 9}, 9)]
    assert "line 3 has 4 cells" in found.said
    assert "line 4 has 2 cells" in found.said


def test_unquoted_decimal_commas_between_commas_are_refused(read):
    with pytest.raises(InvalidInput, match="more cells than the header"):
        read("a,b,y\n1,5,2,5,3,5\n4,5,5,5,6,5\n")
