"""Values that were once read wrongly without a word."""

from datetime import UTC, datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from chaintree import InvalidInput, Regressor
from chaintree.intake.batches import Batch, to_numbers
from chaintree.intake.periods import period_ordinal, period_start
from chaintree.intake.rows import to_row

IDS = [2**63 - 1, 2**53 + 1, -(2**53) - 1, 17, None]
NAMES = [str(2**63 - 1), str(2**53 + 1), str(-(2**53) - 1), 17.0, None]


def column_of(X, name):
    """Read by row, and by column where that is possible."""
    batch = Batch(X)
    values = [row[name] for row in batch.rows()]
    if columns := batch.columns():
        assert list(columns[name]) == values
    return values


@pytest.mark.parametrize(
    "X",
    [
        [{"id": id} for id in IDS],
        [{"id": id and np.int64(id)} for id in IDS],
        [{"id": id and Decimal(id)} for id in IDS],
        pd.DataFrame({"id": pd.array(IDS, "Int64")}),
        pd.DataFrame({"id": pd.array(IDS, "int64[pyarrow]")}),
        pd.DataFrame({"id": pd.Categorical(IDS, IDS[:-1])}),
        pl.DataFrame({"id": IDS}),
        pa.table({"id": IDS}),
    ],
)
def test_a_long_id_keeps_every_digit_even_beside_a_gap(X):
    assert column_of(X, "id") == NAMES


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_so_does_an_unsigned_one_beside_a_column_of_floats(frame):
    X = frame({"id": np.array([2**64 - 1, 5], np.uint64), "price": [0.5, 1.5]})
    assert column_of(X, "id") == [str(2**64 - 1), 5.0]


def test_long_ids_are_apart_as_series_and_levels_and_still_are_numbers():
    ids = [2**60, 2**60 + 1]
    model = Regressor(time="t", series="id", features={"kind": {"type": "category"}})
    days = pd.date_range("2025", periods=3).astype("datetime64[ns]").astype("int64")
    rows = [{"t": t, "id": id, "kind": id, "size": id} for t in days for id in ids]
    model.learn_many(pd.DataFrame(rows), np.arange(6))
    assert [each["key"]["id"] for each in model.series()] == list(map(str, ids))
    assert model.features()["kind"]["levels"] == list(map(str, ids))
    assert model.features()["size"]["type"] == "number"
    (row,) = model.forecast(1, series=[np.int64(ids[1])])
    assert (row["id"], row["t"][:10]) == (str(ids[1]), "2025-01-04")


@pytest.mark.filterwarnings("ignore:.*(BDay|PeriodDtype\\[B\\]):FutureWarning")
@pytest.mark.parametrize(
    "frequency", ["Y", "Y-MAR", "Q", "Q-AUG", "M", "2M", "W", "W-WED", "B", "D", "h", "min", "s"]
)
@pytest.mark.parametrize("start", ["1961-05-17", "2024-02-27"])
def test_periods_are_their_starts_in_every_library(frequency, start):
    periods = pd.period_range(start, periods=9, freq=frequency)
    starts = [period.start_time.to_pydatetime() for period in periods]
    frame = pd.DataFrame({"t": [*periods, pd.NaT]})
    table = pa.Table.from_pandas(frame)
    for X in (frame, table, pl.from_arrow(table)):
        assert column_of(X, "t") == [*(each.isoformat() for each in starts), None]
    assert [period_ordinal(each, periods.freqstr) for each in starts] == periods.asi8.tolist()


def test_a_period_that_cannot_be_read_is_refused():
    with pytest.raises(InvalidInput, match="to_timestamp"):
        period_start(3, "SME")


def test_the_rows_of_itertuples_equal_their_frame():
    frame = pd.DataFrame({"a": [1.5, 2.5], "b": ["x", "y"]}, index=[7, 9])
    assert Batch(frame.itertuples()).rows() == Batch(frame).rows()
    assert to_row(next(frame.itertuples(name="Sale"))) == {"a": 1.5, "b": "x"}


def test_a_model_that_declares_the_index_gets_it():
    frame = pd.DataFrame({"a": [1, 2]}, index=pd.date_range("2025", periods=2))
    model = Regressor(time="Index")
    model.learn_many(frame.itertuples(), [1, 2])
    model.learn_one(next(frame.itertuples()), 1)
    assert model.features()["Index"]["rows"] == 3


@pytest.mark.parametrize(
    "y",
    [
        pa.array([1, 0]),
        pa.chunked_array([[1.0], [0.0]]),
        pa.array([True, False]),
        pa.array([Decimal(1), Decimal(0)]),
        list(pa.array([1, 0])),
    ],
)
def test_an_arrow_column_is_labels(y):
    assert to_numbers(y, "y", 2).tolist() == [1.0, 0.0]


BERLIN = pd.date_range("2025-03-01 08:00", periods=1, tz="Europe/Berlin")


@pytest.mark.parametrize(
    "X",
    [
        [{"t": datetime(2025, 3, 1, 8, tzinfo=ZoneInfo("Europe/Berlin"))}],
        pd.DataFrame({"t": BERLIN}),
        pd.DataFrame({"t": BERLIN.tz_convert("dateutil/Europe/Berlin")}),
        pd.DataFrame({"t": BERLIN}).convert_dtypes(dtype_backend="pyarrow"),
        pl.DataFrame({"t": BERLIN}),
        pa.table({"t": BERLIN}),
    ],
)
def test_a_time_names_its_zone(X):
    assert column_of(X, "t") == ["2025-03-01T08:00:00+01:00[Europe/Berlin]"]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_utc_names_no_zone_in_any_library(frame):
    X = frame({"t": [datetime(2025, 3, 1, tzinfo=UTC)]})
    assert column_of(X, "t") == ["2025-03-01T00:00:00+00:00"]


@pytest.mark.parametrize("field", ["series", "time"])
def test_a_name_in_a_spec_has_the_limit_of_any_other(field):
    with pytest.raises(InvalidInput, match=f"^{field}.*256 characters"):
        Regressor(**{"time": "t", field: "n" * 257})
