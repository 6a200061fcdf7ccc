from datetime import date, datetime
from uuid import UUID

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from chaintree import InvalidInput
from chaintree.intake.frames import FrameMaker

ROWS = [
    {"shop": "17", "t": "2025-03-01", "prediction": 1.0, "prediction_low": None},
    {"shop": "18", "t": "2025-04-01", "prediction": 2.0, "prediction_low": 1.5},
]
MONTHS = pd.date_range("2025-03-01", periods=2, freq="MS")
SHOPS = pd.Series([17, 18])
LIBRARIES = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


def keys_of(frame):
    return frame[["shop", "t"]] if isinstance(frame, pd.DataFrame) else frame.select(["shop", "t"])


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("seen", [2, 1], ids=["a plan", "the past"])
@pytest.mark.parametrize(
    ("shops", "times"),
    [
        (SHOPS, MONTHS),
        (SHOPS.astype("uint8"), MONTHS.astype("datetime64[ms]")),
        (SHOPS.astype("Int64"), MONTHS.tz_localize("Europe/Berlin")),
        (SHOPS.astype(float), MONTHS.date),
        (SHOPS.astype(str), MONTHS.to_period("M")),
        (SHOPS.astype(str).astype("category"), MONTHS.strftime("%Y-%m")),
        (SHOPS, MONTHS.strftime("%Y/%m/%d %H:%M")),
        (SHOPS, [202503, 202504]),
        (SHOPS, [20250301, 20250401]),
        (SHOPS, MONTHS.astype("datetime64[ms]").astype("int64")),
    ],
)
def test_series_and_times_come_back_as_the_table_has_them(library, seen, shops, times):
    table = LIBRARIES[library](pd.DataFrame({"shop": shops, "t": times}))
    made = FrameMaker(table[:seen]).frame(ROWS, ["shop"], "t")
    assert type(made) is type(table)
    assert keys_of(made).equals(keys_of(table))
    assert list(pa.table(made)["prediction_low"].to_pylist()) == [None, 1.5]


@pytest.mark.parametrize("library", LIBRARIES)
def test_an_empty_table_gives_its_types_and_no_rows_give_its_columns(library):
    table = LIBRARIES[library](pd.DataFrame({"shop": SHOPS, "t": MONTHS}))
    assert keys_of(FrameMaker(table[:0]).frame(ROWS, ["shop"], "t")).equals(keys_of(table))
    assert FrameMaker(table).frame([], ["shop"], "t").shape == (0, 3)


@pytest.mark.parametrize(
    ("own", "name", "value"),
    [
        (False, "true", True),
        (2**63 - 1, str(2**63 - 2), 2**63 - 2),
        (UUID(int=1), str(UUID(int=2)), UUID(int=2)),
        (date(2020, 1, 1), "2021-02-03", date(2021, 2, 3)),
    ],
)
def test_a_name_that_the_table_lacks_takes_its_type(own, name, value):
    made = FrameMaker(pd.DataFrame({"shop": [own]})).frame(
        [ROWS[0] | {"shop": name}], ["shop"], "t"
    )
    assert made["shop"].tolist() == [value]
    assert made["t"].tolist() == ["2025-03-01"]


def test_levels_are_added_where_a_column_lacks_them():
    for like in (
        pd.DataFrame({"shop": pd.Categorical([17])}),
        pl.DataFrame({"shop": pl.Series(["17"], dtype=pl.Enum(["17"]))}),
    ):
        made = FrameMaker(like).frame(ROWS, ["shop"], "t")
        assert list(map(str, made["shop"])) == ["17", "18"]


def test_the_two_hours_that_read_alike_as_the_clocks_go_back_stay_apart():
    hours = pd.date_range("2025-10-26 00:00", periods=2, freq="h", tz="UTC")
    like = pd.DataFrame({"t": hours.tz_convert("Europe/Berlin")})
    rows = [{"t": hour.isoformat(), "prediction": 1.0} for hour in like["t"]]
    assert FrameMaker(like).frame(rows, [], "t")["t"].equals(like["t"])


def test_what_is_no_frame_or_cannot_hold_the_names_is_refused():
    with pytest.raises(InvalidInput, match="like: should be a data frame"):
        FrameMaker([{"t": datetime(2025, 1, 1)}])
    with pytest.raises(InvalidInput, match="values of shop do not fit"):
        FrameMaker(pd.DataFrame({"shop": [1]})).frame([ROWS[0] | {"shop": "north"}], ["shop"], "t")
