"""What passes between a model, its learner and its scores: one record for each row."""

import math
import struct
from collections.abc import Sequence
from typing import Annotated, cast

import numpy as np

from chaintree.learn.numerics.records import F8, Floats, Record, Table, dtype_of
from chaintree.learn.observation import Entry
from chaintree.learn.served import served_record

# Room for what every expert advised.
ADVICE_SIZE = 24


class Forecast(Record):
    """All that was said of a row before its label. Its bytes wait in Redis for a late label."""

    prediction: F8
    spread: F8  # the learner's guess at the size of this row's error; 0 while it has none
    low: F8  # the 90 % interval that went with it; NaN while there is none
    high: F8
    made_at: F8  # the rows learned when it was served
    advice: Annotated[Floats, "<f8", ADVICE_SIZE]  # the learner's own business


class Round(Record):
    y: F8
    reference: F8  # a rival's prediction, to score against; NaN where there is none
    time: F8
    ahead: F8  # the horizon in rows: 1 for the row after the last one learned
    weight: F8  # in learning; the scores count every row once
    late: F8  # 1 where `forecast` holds what was served, 0 where it is yet to be made
    forecast: Forecast
    # The learner leaves these for the scores, as they stand after this row.
    delta: F8  # Huber's threshold for this row
    best_pruning: F8  # regrets; NaN where they do not apply
    best_expert: F8
    # What the naive rules said for this row; NaN where one does not apply. A forecaster sets both.
    last_value: F8
    seasonal_naive: F8
    has_changed: F8  # 1 where a table's learner finds that the level or the unit has changed


# Packing bytes costs a third of setting an array's fields one by one.
_ROUND = dtype_of(Round)
ROUND_FORMAT = f"<6d{dtype_of(Forecast).itemsize}s48x"
_PACK = struct.Struct(ROUND_FORMAT).pack


def rounds_for_entries(entries: Sequence[Entry]) -> Table[Round]:
    packed = [
        _PACK(
            y,
            math.nan if reference is None else reference,
            time,
            1,
            weight,
            bool(served),
            served_record(served) if served else b"",
        )
        for _, y, time, reference, served, weight in entries
    ]
    return cast("Table[Round]", np.frombuffer(bytearray().join(packed), _ROUND))


def rounds_for_queries(count: int, ahead: Sequence[int] | int) -> Table[Round]:
    if isinstance(ahead, int):
        packed = bytearray(_PACK(0, 0, 0, ahead, 1, 0, b"")) * count
    else:
        packed = bytearray().join([_PACK(0, 0, 0, rows, 1, 0, b"") for rows in ahead])
    return cast("Table[Round]", np.frombuffer(packed, _ROUND))
