from datetime import datetime, timedelta

import numpy as np
import pytest

from chaintree.learn.features.iso_columns import read_iso_column
from chaintree.learn.features.values import read


@pytest.mark.parametrize("length", [10, 16, 19])
@pytest.mark.parametrize("ending", ["", "Z", "+05:45", "-09:30"])
def test_a_column_is_read_to_the_bit_as_its_values_are(length, ending):
    seconds = np.random.default_rng(length).integers(9998 * 365 * 86400, size=300).tolist()
    times = [datetime.min + timedelta(seconds=each) for each in [0, *seconds]] + [datetime.max]
    between = " " if length == 16 else "T"
    texts = [time.isoformat(between)[:length] + ending * (length > 10) for time in times]
    for declared in (None, "datetime"):
        assert read_iso_column(texts).tolist() == [list(read(t, declared)[1]) for t in texts]


@pytest.mark.parametrize(
    "odd",
    [
        "2025-02-29T08:00+01:00",
        "0000-01-01T08:00+01:00",
        "2025-01-01T24:00+01:00",
        "2025-01-01T08:00-01:00",
        "2025-01-01T08:00+24:00",
        "2025-01-01T08:00+01:0é",
        "2025-01-01T08:00+01:00\n2025-01-01T08:00+01:00",
        "",
        None,
        3.0,
    ],
)
def test_one_odd_value_leaves_the_column_to_be_read_one_by_one(odd):
    assert read_iso_column(["2025-01-01T08:00+01:00", odd]) is None
