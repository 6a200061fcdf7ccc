"""The outside facts that a model has been told: zones' offsets and holidays, a quarter at a time.

The packages that know them change, so two workers may disagree. The one that accepts a row looks
up what the model lacks, and that goes into the journal before the row. Learning reads nothing else.

A quarter that rows have reached is *settled* for good. Those after it are an *outlook*, so that
all workers forecast alike. It is renewed whenever a quarter is settled, as laws change.
"""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import orjson
from pydantic import BaseModel, Field, ValidationError

from chaintree.learn.features.durations import DAY, WEEK
from chaintree.learn.series.time import places
from chaintree.learn.series.time.gregorian import month_and_day

QUARTER = 13 * WEEK
OUTLOOK = 5  # quarters
# A row needs the facts of so many weeks on either side of it.
MARGIN = 3
# From 1900 to 2100. Beyond, there are no holidays, and offsets stay as they are.
FIRST_QUARTER, LAST_QUARTER = -281, 525
# What Python's objects cost for one quarter's facts, roughly.
BYTES_FOR_A_QUARTER = 600

_Whole = Annotated[int, Field(gt=-(2**40), lt=2**40)]
Changes = list[tuple[_Whole, Annotated[int, Field(gt=-DAY, lt=DAY)]]]  # instants, and offsets
Holidays = list[tuple[_Whole, str, str]]  # days, places' codes, and names


class Facts(BaseModel):
    """By quarter."""

    offsets: dict[str, dict[int, Annotated[Changes, Field(min_length=1)]]] = {}
    holidays: dict[int, Holidays] = {}

    def tables(self) -> list[tuple[str | None, dict[int, Any]]]:
        return [(None, self.holidays), *self.offsets.items()]

    def table(self, zone: str | None) -> dict[int, Any]:
        """A zone's offsets, or else the holidays."""
        return self.holidays if zone is None else self.offsets.get(zone, {})

    def put(self, zone: str | None, quarter: int, fact: Any) -> None:
        (self.holidays if zone is None else self.offsets.setdefault(zone, {}))[quarter] = fact


class Knowledge(BaseModel):
    settled: Facts = Field(default_factory=Facts)
    outlook: Facts = Field(default_factory=Facts)
    weekend: Annotated[list[Annotated[int, Field(ge=0, le=6)]], Field(max_length=7)] | None = None


class Almanac:
    def __init__(self, codes: Sequence[str]) -> None:
        self.codes = list(codes)
        self.edition = 0  # rises with each change, for those who cache what they read here
        self._known = Knowledge()
        self._covered: set[tuple[str | None, int]] = set()  # weeks that lack nothing

    @property
    def nbytes(self) -> int:
        tables = (*self._known.settled.tables(), *self._known.outlook.tables())
        return BYTES_FOR_A_QUARTER * sum(len(table) for _, table in tables)

    def lacking(
        self, times: Iterable[float], zone: str | None, zoned: Iterable[float]
    ) -> str | None:
        """What the packages say that rows at `times` need, of which `zoned` are read in `zone`."""
        wanted = self._unsettled(None, times) if self.codes else []
        wanted += self._unsettled(zone, zoned) if zone else []
        if not wanted:
            return None
        news = Knowledge()
        for table, quarter in wanted:
            if (fact := self._looked_up(table, quarter)) is not None:
                news.settled.put(table, quarter, fact)
        if not any(table for _, table in news.settled.tables()):
            return None
        for table, quarter in wanted:
            for later in range(quarter + 1, min(quarter + OUTLOOK, LAST_QUARTER) + 1):
                is_settled = later in news.settled.table(table) or self._is_settled(table, later)
                if not is_settled and (fact := self._looked_up(table, later)) is not None:
                    news.outlook.put(table, later, fact)
        if self.codes and self._known.weekend is None:
            news.weekend = places.weekend_of(self.codes[0])
        return news.model_dump_json(exclude_defaults=True)

    def adopt(self, text: str) -> None:
        """Of two accounts of a quarter, the first stands. Text that is no account is ignored."""
        try:
            news = Knowledge.model_validate_json(text)
        except ValidationError:
            return
        known = self._known
        for zone, table in news.settled.tables():
            fresh = {at: fact for at, fact in table.items() if not self._is_settled(zone, at)}
            for quarter, fact in fresh.items():
                known.settled.put(zone, quarter, fact)
                known.outlook.table(zone).pop(quarter, None)
            for quarter, fact in news.outlook.table(zone).items() if fresh else ():
                if not self._is_settled(zone, quarter):
                    known.outlook.put(zone, quarter, fact)
        known.weekend = news.weekend if known.weekend is None else known.weekend
        self.edition += 1

    def knows(self, zone: str) -> bool:
        return zone in self._known.settled.offsets

    def changes(self, zone: str, quarter: int, may_ask: bool) -> Changes:
        """The offset as the quarter begins, and its changes. Learning may not ask the packages."""
        found: Changes | None = self._fact(zone, quarter, may_ask)
        if found is not None:
            return found
        told = self._known.outlook.table(zone) | self._known.settled.table(zone)
        nearest = min(sorted(told), key=lambda other: abs(other - quarter), default=None)
        return [(quarter * QUARTER, 0 if nearest is None else told[nearest][-1][1])]

    def holidays(self, quarter: int, may_ask: bool) -> Holidays:
        is_known = FIRST_QUARTER <= quarter <= LAST_QUARTER
        return (self._fact(None, quarter, may_ask) if is_known else None) or []

    def weekend(self, may_ask: bool) -> Sequence[int]:
        if self._known.weekend is not None:
            return self._known.weekend
        return places.weekend_of(self.codes[0]) if may_ask else places.USUAL_WEEKEND

    def state(self) -> Any:
        """In an order that does not depend on how the facts arrived."""
        plain = self._known.model_dump(mode="json", exclude_defaults=True)
        return orjson.loads(orjson.dumps(plain, option=orjson.OPT_SORT_KEYS))

    def restore(self, state: object) -> None:
        self._known = Knowledge.model_validate(state)
        self.edition += 1

    def _is_settled(self, zone: str | None, quarter: int) -> bool:
        return quarter in self._known.settled.table(zone)

    def _unsettled(self, zone: str | None, times: Iterable[float]) -> list[tuple[str | None, int]]:
        lacking = set()
        for week in {int(time // WEEK) for time in times if time == time}:
            if (zone, week) not in self._covered:
                ends = {quarter_of((week + side) * WEEK) for side in (-MARGIN, MARGIN + 1)}
                own = {quarter for quarter in ends if not self._is_settled(zone, quarter)}
                lacking |= own
                if not own and FIRST_QUARTER < min(ends) <= max(ends) < LAST_QUARTER:
                    self._covered.add((zone, week))
        return [(zone, quarter) for quarter in sorted(lacking)]

    def _fact(self, zone: str | None, quarter: int, may_ask: bool) -> Any:
        for facts in (self._known.settled, self._known.outlook):
            if quarter in facts.table(zone):
                return facts.table(zone)[quarter]
        return self._looked_up(zone, quarter) if may_ask else None

    def _looked_up(self, zone: str | None, quarter: int) -> Changes | Holidays | None:
        if zone is not None:
            return places.offset_changes(zone, quarter * QUARTER, (quarter + 1) * QUARTER)
        days = range(quarter * QUARTER // DAY, (quarter + 1) * QUARTER // DAY)
        years = {month_and_day(day)[0] // 12 for day in (days[0], days[-1])}
        return sorted(
            (day, code, name)
            for code in self.codes
            for year in years
            for day, name in places.holidays_in(code, year).items()
            if day in days
        )


def quarter_of(time: float) -> int:
    """The nearest that can have facts."""
    return min(max(int(time // QUARTER), FIRST_QUARTER), LAST_QUARTER)
