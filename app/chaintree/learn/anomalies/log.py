"""A model's latest anomalies, and the cursor that a poller follows them with.

A cursor is the count of anomalies so far, and a checksum of the last. After a restore the count may
come round again with another anomaly, and the checksum then sends the poller back to the start.
"""

import math
import re
import struct
from collections.abc import Callable
from typing import get_args
from zlib import crc32

import numpy as np

from chaintree.errors import InvalidInput
from chaintree.learn.anomalies.detector import NONE
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import F4, F8, I4, I8, Record, Table, require, stored, table
from chaintree.learn.reports import Anomaly, AnomalyKind, AnomalyPage, SeriesKey
from chaintree.learn.rounds import Round
from chaintree.learn.snapshot import Arrays

KEPT = 1000
KINDS: tuple[AnomalyKind, ...] = get_args(AnomalyKind)
_CURSOR = re.compile(r"(\d{1,18})-([0-9a-f]{1,8})", re.ASCII)


class Event(Record):
    """NaN where a number does not apply."""

    n: I8
    kind: I4  # NONE once it has been forgotten
    slot: I4  # of its series
    tick: I8
    wall: F8
    y: F8
    prediction: F8
    low: F8
    high: F8
    score: F4
    checksum: I4


Places = Callable[[Table[Event]], list[tuple[SeriesKey | None, str | None]]]


@kernel
def describe(event: Event, n: int, kind: int, score: float, round: Round) -> None:
    said = round.forecast
    event.n, event.kind, event.score, event.y = n, kind, score, round.y
    event.prediction, event.low, event.high = said.prediction, said.low, said.high


class Log:
    def __init__(self) -> None:
        self.events = table(Event, 0)  # oldest first
        self._counts = np.zeros(len(KINDS), np.int64)

    @property
    def nbytes(self) -> int:
        return self.events.nbytes

    def counts(self) -> dict[AnomalyKind, int]:
        return dict(zip(KINDS, self._counts.tolist(), strict=True))

    def add(self, events: Table[Event]) -> None:
        self._counts += np.bincount(events["kind"], minlength=len(KINDS))
        events["checksum"] = [
            crc32(
                struct.pack(
                    "<3q2d", n, kind, tick, y if y == y else 0.0, said if said == said else 0.0
                )
            )
            >> 1
            for n, kind, tick, y, said in events[["n", "kind", "tick", "y", "prediction"]].tolist()
        ]
        kept, new = self.events[max(len(self.events) + len(events) - KEPT, 0) :], events[-KEPT:]
        self.events = table(Event, len(kept) + len(new))
        self.events[: len(kept)], self.events[len(kept) :] = kept, new

    def forget(self, is_gone: np.ndarray) -> None:
        """Their places stay, so that cursors do."""
        blank = table(Event, int(is_gone.sum()))
        blank["kind"], blank["checksum"] = NONE, self.events["checksum"][is_gone]
        self.events[is_gone] = blank

    def page(self, after: str | None, limit: int, places: Places) -> AnomalyPage:
        start = self._place_after(after)
        shown = start + np.flatnonzero(self.events["kind"][start:] != NONE)[:limit]
        end = int(shown[-1]) + 1 if len(shown) == limit else len(self.events)
        events, checksum = self.events[shown], self.events[end - 1].checksum if end else 0
        return {
            "anomalies": list(map(_reported, events, places(events))),
            "next": f"{self._dropped() + end}-{checksum:x}",
        }

    def arrays(self) -> Arrays:
        return {"anomalies.events": self.events.copy(), "anomalies.counts": self._counts.copy()}

    def restore(self, arrays: Arrays, slots: int) -> None:
        self.events = stored(arrays, "anomalies.events", self.events, None, gaps=True)
        self._counts = counts = stored(arrays, "anomalies.counts", self._counts)
        kinds, own = self.events["kind"], self.events["slot"][self.events["kind"] != NONE]
        require(((kinds >= NONE) & (kinds < len(KINDS))).all(), "an anomaly's kind is wrong")
        require(((own >= 0) & (own < slots)).all(), "an anomaly's series is wrong")
        is_counted = 0 <= counts.min() <= counts.max() < 2**56 and self._dropped() >= 0
        require(is_counted and len(kinds) <= KEPT, "its anomalies are miscounted")

    def _dropped(self) -> int:
        return int(self._counts.sum()) - len(self.events)

    def _place_after(self, after: str | None) -> int:
        if after is None:
            return 0
        if not (cursor := _CURSOR.fullmatch(after)):
            raise InvalidInput("after: should be the `next` of an earlier answer")
        place = int(cursor[1]) - self._dropped()
        is_ours = 0 < place <= len(self.events)
        return place if is_ours and self.events[place - 1].checksum == int(cursor[2], 16) else 0


def _reported(event: Event, place: tuple[SeriesKey | None, str | None]) -> Anomaly:
    return {
        "n": int(event.n),
        "key": place[0],
        "time": place[1],
        "y": _number(event.y),
        "prediction": _number(event.prediction),
        "low": _number(event.low),
        "high": _number(event.high),
        "kind": KINDS[event.kind],
        "score": _number(round(float(event.score), 2)),
    }


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
