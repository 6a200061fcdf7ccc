import enum
import subprocess
import sys
from collections import OrderedDict, namedtuple
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

import numpy as np
import pandas as pd
import pytest

from chaintree import InvalidInput
from chaintree.intake.rows import to_number, to_row

TOKYO = timezone(timedelta(hours=9))
Colour = enum.Enum("Colour", {"RED": "red"})


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        (3, 3.0),
        (np.int8(3), 3.0),
        (np.uint64(3), 3.0),
        (np.float32(0.5), 0.5),
        (np.longdouble(0.5), 0.5),
        (np.array(0.5), 0.5),
        (Decimal("0.5"), 0.5),
        (Fraction(1, 2), 0.5),
        (True, True),
        (np.True_, True),
        (np.str_("02134"), "02134"),
        (Colour.RED, "red"),
        (UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        (pd.Interval(0, 5), "(0, 5]"),
        (pd.Period("2025-03"), "2025-03-01T00:00:00"),
        (date(2025, 3, 1), "2025-03-01"),
        (datetime(2025, 3, 1, 8, tzinfo=TOKYO), "2025-03-01T08:00:00+09:00"),
        (
            pd.Timestamp("2025-03-01 08:00", tz="Asia/Tokyo"),
            "2025-03-01T08:00:00+09:00[Asia/Tokyo]",
        ),
        (np.datetime64("2025-03-01T08:00", "ns"), "2025-03-01T08:00:00"),
        (timedelta(minutes=2), 120.0),
        (np.timedelta64(2, "m"), 120.0),
        (pd.Timedelta(minutes=2), 120.0),
        (time(1, 30), 5400.0),
    ],
    ids=repr,
)
def test_a_value_becomes_the_plain_one_that_it_means(given, plain):
    value = to_row({"a": given})["a"]
    assert (value, type(value)) == (plain, type(plain))


@pytest.mark.parametrize(
    "unknown",
    [None, np.nan, np.float32("nan"), pd.NA, pd.NaT, np.datetime64("NaT", "s"), np.ma.masked],
    ids=repr,
)
def test_every_kind_of_gap_is_unknown(unknown):
    assert to_row({"a": unknown, "b": 1}) == {"a": None, "b": 1.0}


@pytest.mark.parametrize(
    "value",
    [np.inf, 10**400, Decimal("1e999"), 1j, np.complex64(1), b"1", [1], np.ones(1), {}, "\ud800"],
    ids=lambda value: ascii(value)[:20],
)
def test_a_value_with_no_meaning_is_refused_by_name(value):
    with pytest.raises(InvalidInput, match=r"^x\.a: "):
        to_row({"a": value})


@pytest.mark.parametrize(
    "x",
    [
        [1, 2],
        (1, np.float32(2)),
        np.array([1, 2]),
        {0: 1, np.int64(1): 2},
        OrderedDict({"0": 1, "1": 2}),
        pd.Series([1, 2]),
        np.array([(1, 2)], [("0", "i4"), ("1", "f8")])[0],
    ],
    ids=lambda x: type(x).__name__,
)
def test_rows_come_in_many_forms(x):
    assert to_row(x) == {"0": 1.0, "1": 2.0}


def test_one_number_and_a_named_tuple_are_rows():
    assert to_row(np.float32(2)) == {"0": 2.0}
    assert to_row(np.nan) == {"0": None}
    assert to_row(namedtuple("Point", "a b")(1, "x")) == {"a": 1.0, "b": "x"}


@pytest.mark.parametrize(
    "x", [None, "text", ["text"], object(), np.ones((2, 2)), {"": 1}, {1: 1, "1": 2}]
)
def test_what_is_no_row_is_refused(x):
    with pytest.raises(InvalidInput, match=r"^x"):
        to_row(x)


def test_labels_are_finite_numbers_or_booleans():
    assert [to_number(y, "y") for y in (2, np.float32(2), True, np.False_)] == [2, 2, 1, 0]
    for y in (None, np.nan, np.inf, pd.NA, "2", np.str_("2"), [2], date(2025, 3, 1)):
        with pytest.raises(InvalidInput, match=r"^y: "):
            to_number(y, "y")


def test_converting_loads_no_compiler_and_no_frame_library():
    heavy = {"numba", "pandas", "polars"}
    code = f"import sys, chaintree.intake.batches; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
