"""A model's holidays: which rows are special, and the arrays that hold their effects."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, TypeAdapter

from chaintree.learn import states
from chaintree.learn.features.durations import DAY, WEEK
from chaintree.learn.numerics.records import Table, dtype_of, require, stored, table
from chaintree.learn.rounds import Round
from chaintree.learn.series.effects import holiday_effects, slots
from chaintree.learn.series.effects.holiday_effects import LEVELS, NO_NODE, Estimate, Memo, State
from chaintree.learn.series.effects.ordinary_days import WEEKS, Ordinary
from chaintree.learn.series.effects.sightings import Node
from chaintree.learn.series.time.local_time import LocalTime
from chaintree.learn.series.time.occasions import BRIDGE, EVE, HOLIDAY, Occasion
from chaintree.learn.series.time.position import Position
from chaintree.learn.snapshot import Arrays

# How large the effect of each kind of day may be, before one has been seen. A week's is smaller.
PRIOR_DOUBTS, WEEKLY_DOUBT = (0.25, 0.1, 0.0, 0.0, 0.0, 0.0), 0.03
PARTS_OF_A_DAY, MOST_TIMES_OF_DAY = 8, 48
# Past these, a new holiday has only its family's effect.
MOST_NODES, NODES_ADDED = 1024, 16
# Within a day the ensemble soon follows a small effect by itself, so other kinds are left to it.
HOURLY_KINDS = (HOLIDAY, BRIDGE, EVE)
FEW_DAYS = 3
SHARED_PARTS = State._fields.index("own")
_NAMES = TypeAdapter(Annotated[list[str], Field(max_length=MOST_NODES)])

Keys = tuple[str, ...]  # of a row's nodes; "" for none


class Holidays:
    """On a grid whose step lasts so many seconds. Steps of over a week have no holidays."""

    def __init__(self, local: LocalTime, seconds: float, is_pooled: bool) -> None:
        self._local, self._is_pooled = local, is_pooled
        self._days = max(round(seconds / DAY), 1) if seconds <= WEEK else 0
        self._has_hours = 2 * seconds <= DAY
        times = min(max(int(DAY // seconds), 1), MOST_TIMES_OF_DAY)
        self._nodes = {"": NO_NODE}
        self._room = table(Node, 2 * LEVELS)
        self._state = State(
            pooled=table(Node, 1),
            spans=np.zeros((1, 2)),
            memo=table(Memo),
            own=cast(Any, table(Node, 1)[None]),
            memos=table(Memo),
            ordinary=table(Ordinary),
            profiles=np.full((1, 7, times, WEEKS), np.nan, np.float32),
        )

    @property
    def nbytes(self) -> int:
        return states.nbytes(self._state)

    @property
    def by_slot(self) -> list[NDArray[Any]]:
        return list(self._state[SHARED_PARTS:])

    def make_room(self, count: int) -> None:
        state = self._state
        if count > len(state.own):
            own, memos, ordinary = (slots.grown(array, count) for array in self.by_slot[:-1])
            profiles = slots.grown(state.profiles, count, np.nan)
            self._state = state._replace(own=own, memos=memos, ordinary=ordinary, profiles=profiles)

    def clear(self, slot: int) -> None:
        for array in self.by_slot:
            array[slot] = 0
        self._state.profiles[slot] = np.nan

    def forget(self, series: list[int], start: float, end: float) -> None:
        """What rests mostly on these times goes. A family that has had many days keeps them."""
        for slot in series:
            own, memo = self._state.own[slot, :], self._state.memos[slot]
            if start < (memo.day + 1) * DAY and memo.day * DAY <= end:
                own[memo.numbers] = memo.nodes
                self._state.memos[slot] = 0
            is_within = (own["last_day"] + 1.0 > start / DAY) & (own["last_day"] <= end / DAY)
            own[is_within & (own["days"] <= FEW_DAYS)] = 0

    def is_special(self, wall: float) -> bool:
        return self._occasions([wall], may_ask=False)[0] is not None

    def adjust(self, positions: Table[Position], may_ask: bool = True) -> None:
        """Give the rows that are to be predicted their effects."""
        walls = positions["given"].tolist()
        self._estimate(positions, walls, self._occasions(walls, may_ask), may_ask)

    def learning(self, positions: Table[Position], rounds: Table[Round]) -> Iterator[slice]:
        """Yields the rows a run at a time, with their effects, for the panel to learn meanwhile.

        No row's effect may depend on an earlier row of its run.
        """
        walls = positions["given"].tolist()
        occasions = self._occasions(walls, may_ask=False)
        for run in _runs(positions["slot"].tolist(), walls, occasions):
            special = next((row for row in range(run.start, run.stop) if occasions[row]), None)
            if special is not None:
                self._add_nodes(self._keys(walls[special], occasions[special]))
            estimates = self._estimate(positions[run], walls[run], occasions[run], may_ask=False)
            yield run
            holiday_effects.update(
                self._state, self._is_pooled, positions[run], estimates, rounds[run]
            )

    def header(self) -> list[str]:
        return list(self._nodes)

    def arrays(self) -> Arrays:
        return {
            f"holidays.{name}": getattr(self._state, name).copy()
            for name in State._fields[:SHARED_PARTS]
        }

    def restore(self, header: object, arrays: Arrays) -> None:
        names = _NAMES.validate_python(header)
        require(names[:1] == [""] and len(set(names)) == len(names), "its holidays are muddled")
        for name in names:
            self._add_nodes((name,))
        parts = {
            name: stored(arrays, f"holidays.{name}", getattr(self._state, name))
            for name in State._fields[:SHARED_PARTS]
        }
        self._state = self._state._replace(**parts)

    def _occasions(self, walls: list[float], may_ask: bool) -> list[Occasion | None]:
        of, days = self._local.occasions[may_ask].of, self._days
        found = {wall: of(int(wall // DAY), days) for wall in set(walls) if wall == wall and days}
        return list(map(found.get, walls))

    def _keys(self, wall: float, occasion: Occasion | None) -> Keys:
        if occasion is None or (self._has_hours and occasion.kind not in HOURLY_KINDS):
            return ("",) * LEVELS
        family, name = occasion.family, occasion.name
        records = f"{family}, new", f"{family}, known"
        if not self._has_hours:
            return family, name, "", "", *records
        part = f" #{int(wall % DAY * PARTS_OF_A_DAY // DAY)}"
        return family, name, family + part, name + part, *records

    def _add_nodes(self, keys: Keys) -> None:
        for key in keys:
            if key not in self._nodes and len(self._nodes) < MOST_NODES:
                self._nodes[key] = len(self._nodes)
        state, known = self._state, len(self._state.pooled)
        if len(self._nodes) > known:
            wider = np.zeros((len(state.own), known + NODES_ADDED), state.own.dtype)
            wider[:, :known] = state.own
            pooled = np.concatenate([state.pooled, table(Node, NODES_ADDED)], dtype=wider.dtype)
            spans = np.concatenate([state.spans, np.zeros((NODES_ADDED, 2))])
            self._state = state._replace(
                pooled=cast(Any, pooled), spans=spans, own=cast(Any, wider)
            )

    def _estimate(
        self,
        positions: Table[Position],
        walls: list[float],
        occasions: list[Occasion | None],
        may_ask: bool,
    ) -> Table[Estimate]:
        if not any(occasions):
            return table(Estimate, len(walls))
        found: dict[float, tuple[Any, ...]] = {}
        for wall, occasion in dict(zip(walls, occasions, strict=True)).items():
            nodes = [self._nodes.get(key, NO_NODE) for key in self._keys(wall, occasion)]
            doubt = PRIOR_DOUBTS[occasion.kind] if occasion and self._days == 1 else WEEKLY_DOUBT
            is_daily = self._days == 1 and not self._has_hours
            is_guarded = is_daily and occasion is not None and occasion.kind in (HOLIDAY, EVE)
            is_minor = occasion is not None and occasion.kind not in (HOLIDAY, BRIDGE)
            found[wall] = nodes, doubt, is_guarded, is_minor, 0.0, 0, 0.0, 0.0
        places = dict(zip(found, range(len(found)), strict=True))
        distinct = np.array(list(found.values()), dtype_of(Estimate))
        estimates = cast("Table[Estimate]", distinct[[places[wall] for wall in walls]])
        positions["adjustment"]["is_special"] = [occasion is not None for occasion in occasions]
        day_of_rest = self._local.occasions[may_ask].day_of_rest() if self._days == 1 else -1
        holiday_effects.estimate(
            self._state, day_of_rest, self._is_pooled, positions, estimates, self._room
        )
        return estimates


def _runs(
    series: Sequence[int], walls: Sequence[float], occasions: Sequence[Occasion | None]
) -> Iterator[slice]:
    """Each has special rows of one time at most, and those are the first of their series."""
    start, seen, time = 0, set[int](), None
    for row, occasion in enumerate(occasions if any(occasions) else ()):
        if occasion is not None:
            if series[row] in seen or time not in (None, walls[row]):
                yield slice(start, row)
                start, seen = row, set()
            time = walls[row]
        seen.add(series[row])
    yield slice(start, len(walls))
