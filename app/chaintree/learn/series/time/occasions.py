"""What is special about a day, or a week: a holiday, or its nearness to one."""

from typing import NamedTuple

from chaintree.learn.features.durations import DAY
from chaintree.learn.series.time.almanac import QUARTER, Almanac
from chaintree.learn.series.time.gregorian import THURSDAY

# A bridge is a lone working day between a holiday and another day off.
KINDS = ("holiday", "bridge", "eve", "after", "long weekend", "near")
HOLIDAY, BRIDGE, EVE, AFTER, LONG_WEEKEND, NEAR = range(len(KINDS))
# A day within so many of a holiday is near it.
REACH = 3
REMEMBERED = 4096


class Occasion(NamedTuple):
    kind: int
    family: str  # the kind, and the places that keep the holiday
    name: str  # the holiday, and on which side of it this lies


class Occasions:
    """Days count from 1970."""

    def __init__(self, almanac: Almanac, may_ask: bool) -> None:
        self._almanac, self._may_ask = almanac, may_ask
        self._edition = -1
        self._found: dict[tuple[int, int], Occasion | None] = {}
        self._quarters: dict[int, dict[int, tuple[str, str]]] = {}
        self._weekend: list[int] = []

    def of(self, day: int, days: int = 1) -> Occasion | None:
        """Of a step of so many days that is dated by this one."""
        self._keep_up()
        if (day, days) not in self._found:
            self._found[day, days] = self._of_day(day) if days == 1 else self._of_days(day, days)
        return self._found[day, days]

    def is_holiday(self, day: int) -> bool:
        self._keep_up()
        return self._holiday(day) is not None

    def is_off(self, day: int) -> bool:
        return self.is_holiday(day) or (day + THURSDAY) % 7 in self._weekend

    def day_of_rest(self) -> int:
        """The weekday that a holiday is most like. Monday is 0."""
        self._keep_up()
        return max(self._weekend, default=6)

    def _keep_up(self) -> None:
        if self._edition != self._almanac.edition or len(self._found) > REMEMBERED:
            self._edition, self._found, self._quarters = self._almanac.edition, {}, {}
            self._weekend = list(self._almanac.weekend(self._may_ask))

    def _holiday(self, day: int) -> tuple[str, str] | None:
        """The places that keep it, and what the first calls it."""
        quarter = day * DAY // QUARTER
        if (table := self._quarters.get(quarter)) is None:
            table = self._quarters[quarter] = {}
            for each, code, name in self._almanac.holidays(quarter, self._may_ask):
                codes, first = table.get(each, ("", name))
                table[each] = f"{codes} {code}", first
        return table.get(day)

    def _of_day(self, day: int) -> Occasion | None:
        sides = sorted(range(-REACH, REACH + 1), key=abs)
        after = next((side for side in sides if self._holiday(day - side)), None)
        if after is None:
            return None
        if after == 0:
            kind = HOLIDAY
        elif abs(after) > 1:
            kind = LONG_WEEKEND if self.is_off(day) else NEAR
        elif not self.is_off(day) and self.is_off(day - 1) and self.is_off(day + 1):
            kind = BRIDGE
        else:
            kind = EVE if after < 0 else AFTER
        return self._occasion(kind, day - after, max(min(after, 2), -2))

    def _of_days(self, day: int, days: int) -> Occasion | None:
        """A week may be dated by its start or by its end, so both sides of the date count.

        One with a holiday on each side is a bridge.
        """
        ahead = [each for each in range(day, day + days) if self._holiday(each)]
        behind = [each for each in range(day, day - days, -1) if self._holiday(each)]
        if not ahead and not behind:
            return None
        kind = AFTER if not ahead else BRIDGE if behind else HOLIDAY
        return self._occasion(kind, (ahead or behind)[0], int(not ahead), is_weekly=True)

    def _occasion(self, kind: int, holiday: int, side: int, is_weekly: bool = False) -> Occasion:
        codes, name = self._holiday(holiday) or ("", "")
        name = name.partition(" (")[0] if is_weekly else name  # observed, or not
        name += " bridge" * (kind == BRIDGE)
        return Occasion(kind, KINDS[kind] + codes, f"{name} {side:+}{codes}")
