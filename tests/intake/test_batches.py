from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from chaintree import InvalidInput
from chaintree.intake.batches import Batch, to_numbers

MORNING = datetime(2025, 3, 1, 8, tzinfo=ZoneInfo("Asia/Tokyo"))
MIXED = {
    "number": [0.5, None],
    "whole": [None, 2],
    "text": ["a", None],
    "flag": [True, None],
    "at": [MORNING, None],
}
PLAIN = [
    {
        "number": 0.5,
        "whole": None,
        "text": "a",
        "flag": True,
        "at": "2025-03-01T08:00:00+09:00[Asia/Tokyo]",
    },
    {"number": None, "whole": 2.0, "text": None, "flag": None, "at": None},
]


def through_columns(batch):
    columns = batch.columns()
    cells = zip(*(c if isinstance(c, list) else c.tolist() for c in columns.values()), strict=True)
    return [{k: v if v == v else None for k, v in zip(columns, row, strict=True)} for row in cells]


@pytest.mark.parametrize(
    "X",
    [
        pd.DataFrame(MIXED),
        pd.DataFrame(MIXED, index=[7, 3]).convert_dtypes(),
        pd.DataFrame(MIXED).convert_dtypes(dtype_backend="pyarrow"),
        pd.DataFrame(MIXED).astype({"text": "category"}),
        pl.DataFrame(MIXED),
        pl.DataFrame(MIXED).cast({"whole": pl.Int128, "text": pl.Categorical}),
        pa.table(MIXED),
        pd.DataFrame(MIXED).to_dict("records"),
        PLAIN,
    ],
)
def test_a_frame_keeps_its_types_gaps_and_local_hours(X):
    batch = Batch(X)
    assert len(batch) == 2
    assert repr(batch.rows()) == repr(through_columns(batch)) == repr(PLAIN)


@pytest.mark.parametrize(
    "X",
    [
        [[1, None], [3, 4.0]],
        ((1, np.nan), (3, 4)),
        np.array([[1, np.nan], [3, 4]], np.float32),
        np.array([[1, None], [3, 4]], object),
        np.ma.array([[1, 2], [3, 4]], mask=[[0, 1], [0, 0]]),
        np.array([(1, np.nan), (3, 4)], [("0", "i4"), ("1", "f8")]),
        list(np.array([[1, np.nan], [3, 4]])),
        pd.DataFrame([[1, np.nan], [3, 4]]),
    ],
)
def test_columns_without_names_are_numbered(X):
    expected = [{"0": 1.0, "1": None}, {"0": 3.0, "1": 4.0}]
    assert Batch(X).rows() == through_columns(Batch(X)) == expected


@pytest.mark.parametrize("X", [[1, 2], np.array([1, 2]), pd.Series([1, 2]), pl.Series([1, 2])])
def test_a_flat_list_is_one_number_for_each_row(X):
    assert Batch(X).rows() == [{"0": 1.0}, {"0": 2.0}]


def test_rows_may_differ_in_their_keys_and_come_from_a_generator():
    rows = [{"a": 1.0}, {"b": 2.0}, {}]
    assert Batch(iter(rows)).rows() == rows
    assert Batch(rows[:2]).columns() is None


def test_a_frame_with_no_columns_still_has_its_rows():
    assert Batch(pd.DataFrame(index=range(2))).rows() == Batch(np.ones((2, 0))).rows() == [{}, {}]


@pytest.mark.parametrize(
    "X",
    [
        np.array([[1], [np.inf], [2], [-np.inf]]),
        [{"a": 1}, {"a": 10**400}, {"a": 2}, {"a": 10**400}],
        [{"a": "x"}, {"a": "\ud800"}, {"a": 2}, {"a": [1]}],
        [[1], ["x"], [2], [True]],
        [np.ones(1), np.ones((1, 1)), np.ones(1), np.ones((1, 1))],
    ],
)
def test_a_refusal_lists_the_rows_at_fault(X):
    assert Batch(X).columns() is None
    with pytest.raises(InvalidInput, match=r"X\[1\].*X\[3\]") as refusal:
        Batch(X).rows()
    assert refusal.value.rows == [1, 3]


@pytest.mark.parametrize("X", [None, 3, "text", {"a": [1]}, np.array(1.0), pl.LazyFrame({"a": 1})])
def test_what_is_no_batch_is_refused(X):
    with pytest.raises(InvalidInput, match="X: should be a list of rows"):
        Batch(X)


def test_two_columns_of_one_name_are_refused():
    with pytest.raises(InvalidInput, match="two features have this name"):
        Batch(pd.DataFrame([[1, 2]], columns=["a", "a"]))


@pytest.mark.parametrize(
    "y",
    [
        [1, 0.0],
        (True, False),
        np.array([True, False]),
        np.array([[1], [0]]),
        pd.Series([1, 0], dtype="Int64"),
        pd.DataFrame({"y": [1, 0]}),
        pl.Series([1, 0]),
        pl.DataFrame({"y": [1, 0]}),
    ],
)
def test_labels_come_in_many_forms(y):
    assert to_numbers(y, "y", 2).tolist() == [1.0, 0.0]


@pytest.mark.parametrize("y", [[1, None], [1, "2"], np.array([1, np.nan]), [1, 10**400]])
def test_a_bad_label_is_named(y):
    with pytest.raises(InvalidInput, match=r"^y\[1\]"):
        to_numbers(y, "y", 2)


def test_references_may_have_gaps_but_must_match_the_rows():
    references = to_numbers([np.float32(1), None, pd.NA], "reference", 3, gaps=True)
    np.testing.assert_equal(references, [1, np.nan, np.nan])
    with pytest.raises(InvalidInput, match="it has 1 values, and X has 2 rows"):
        to_numbers([1], "reference", 2, gaps=True)
