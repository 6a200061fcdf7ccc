"""The forecast of a step that is partly over: what it has so far, and the rest."""

import math
import struct
from typing import Any

import numpy as np

from chaintree.learn.numerics.compiling import entry, for_rows, kernel
from chaintree.learn.numerics.records import F8, Record, Table, dtype_of, table
from chaintree.learn.rounds import Forecast
from chaintree.learn.scores.arithmetic import finite
from chaintree.learn.series.ensemble.adjustments import move
from chaintree.learn.series.ensemble.quantiles import CENTRE, GREATEST, LEAST

# Events differ in size, so a total varies about this many times as much as their count explains.
UNEVEN = 2.0


class Progress(Record):
    total: F8
    events: F8
    share: F8  # of the step's events that have come, in the model as a whole


def _no_forecast() -> bytes:
    blank = table(Forecast)
    blank["low"] = blank["high"] = math.nan
    blank["advice"][:, LEAST], blank["advice"][:, GREATEST] = -math.inf, math.inf
    return blank.tobytes()


# For an event of a step that was never forecast.
NO_FORECAST = _no_forecast()


class OneEvent:
    """Room to `complete` a single forecast, as making arrays would cost more than the event."""

    def __init__(self) -> None:
        self._layout = struct.Struct(f"<{len(NO_FORECAST)}s3d")
        self._bytes = bytearray(self._layout.size)
        self._forecast: Any = np.frombuffer(self._bytes, dtype_of(Forecast), 1)
        self._progress: Any = np.frombuffer(self._bytes, dtype_of(Progress), 1, len(NO_FORECAST))
        self._prediction = self._forecast["prediction"]

    def predict(
        self, expected: bytes, total: float, events: int, share: float, is_mean: bool
    ) -> float:
        self._layout.pack_into(self._bytes, 0, expected or NO_FORECAST, total, events, share)
        for_rows(complete, 1)(self._forecast, self._progress, is_mean)
        return float(self._prediction.item())


@entry
def complete(forecasts: Table[Forecast], progress: Table[Progress], is_mean: bool) -> None:
    """Turn forecasts that were made as their steps began into forecasts of now."""
    for row in range(len(forecasts)):
        forecast, so_far = forecasts[row], progress[row]
        share, centre = so_far.share, forecast.advice[CENTRE]
        if not is_mean:
            centre = finite(so_far.total + (1.0 - share) * _pace(forecast, so_far))
            least, greatest = forecast.advice[LEAST], forecast.advice[GREATEST]
            is_rising = least == 0 and so_far.total >= 0
            forecast.advice[LEAST] = min(so_far.total, greatest) if is_rising else -greatest
            move(forecast, centre, math.sqrt(1.0 - share))
        elif so_far.events > 0:
            centre = finite(share * (so_far.total / so_far.events) + (1.0 - share) * centre)
            move(forecast, centre, math.sqrt(1.0 - share))


@kernel
def _pace(forecast: Forecast, so_far: Progress) -> float:
    """A whole step's total at the pace to expect: the forecast, moved towards the pace so far.

    It moves as far as the forecast's errors are those of a step's level, and not the chance of
    single events (Bühlmann's credibility).
    """
    centre, share = float(forecast.advice[CENTRE]), so_far.share
    if not (so_far.total > 0 and share > 0):
        return centre
    if not centre > 0:
        return finite(so_far.total / max(share, 0.25)) if math.isnan(forecast.low) else centre
    chance = UNEVEN * so_far.total / so_far.events / centre
    error = forecast.spread / centre
    level = share * max(2.0 * error * error - chance, 0.0)
    trust = min(finite(level / (level + chance)), math.sqrt(share))
    return finite(centre + trust * finite(so_far.total / share - centre))
