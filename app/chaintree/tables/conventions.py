"""Which is the decimal mark, and whether the day or the month comes first.

A column's own cells decide where they can. Otherwise the user's option does, then the file's other
columns, then the file that the model first learned. What is still open stops the command.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from chaintree.errors import InvalidInput
from chaintree.learn.features.dates import ORDERS, DateOrder
from chaintree.tables.cells import Grid, quoted
from chaintree.tables.columns import Column
from chaintree.tables.evidence import SLIPS, Evidence, Example, Votes, Way
from chaintree.tables.numbers import DECIMALS
from chaintree.tables.options import Decimal, Habits, Notify, ReadOptions


@dataclass(frozen=True)
class Conventions:
    grid: Grid
    options: ReadOptions
    habits: Habits
    notify: Notify

    def settle(self, columns: Sequence[Column], evidence: Sequence[Evidence]) -> Habits:
        """Set each column's conventions, and return those that a shorter file might not show."""
        numeric = [c for c in columns if c.kind == "number" or c.dates_are_numbers]
        dated = [c for c in columns if c.kind == "datetime"]
        return Habits(
            self._settle_decimals([(column, evidence[column.index]) for column in numeric]),
            self._settle_orders([(column, evidence[column.index]) for column in dated]),
            tuple(dict.fromkeys(self.habits.missing + self.options.missing)),
            self.habits.multipliers or any(column.has_multipliers for column in columns),
            self.habits.notation,
            self.habits.time_columns,
        )

    def _settle_decimals(self, columns: list[tuple[Column, Evidence]]) -> Decimal | None:
        given = self.options.decimal
        shown: list[Decimal | None] = []
        for column, found in columns:
            way = self._shown(column, found.numbers, DECIMALS, given, "--decimal")
            # One slip must not make a thousand times more of all the other cells.
            is_firm = way and found.numbers.cells[(way,)] > SLIPS * found.numbers.doubts
            shown.append(way if is_firm else None)
        used: list[Decimal | None] = []
        for (column, found), way in zip(columns, shown, strict=True):
            if not way and (doubt := found.numbers.doubt):
                way = given or _agreed(shown) or self._usual_decimal(column, found, doubt)
            column.decimal = way or "point"
            used.append(way)
        doubts = [found.numbers.doubt for _, found in columns]
        has_commas = any(doubt and "," in doubt.text for doubt in doubts)
        is_plain = self.grid.separator in (",", None) and not has_commas
        decimal = _agreed(used) or given
        return None if decimal == "point" and is_plain else decimal

    def _usual_decimal(self, column: Column, found: Evidence, doubt: Example) -> Decimal:
        where = f"{self._where(column, doubt)} could have decimals or thousands"
        has_point = "." in doubt.text
        if way := self.habits.decimal:
            self.notify(
                f"{where}. It was read with a decimal {way}, like the file that the model first "
                "learned; --decimal changes that."
            )
            return way
        has_wholes = found.numbers.cells[DECIMALS] > found.numbers.doubts
        if has_point and self.grid.separator == "," and not has_wholes:
            return "point"  # as any program writes three decimals; 987 beside 1.234 would be odd
        if self.grid.separator == "," or (has_point and self.grid.separator != ";"):
            self.notify(
                f"{where}. It was read with a decimal point; --decimal comma reads the other."
            )
            return "point"
        raise InvalidInput(
            f"{where}, and no other cell tells which. Give --decimal point or --decimal comma"
        )

    def _settle_orders(self, columns: list[tuple[Column, Evidence]]) -> DateOrder | None:
        given = self.options.dates
        year_first = (given or self.habits.dates) == "year-first"
        shown: list[DateOrder | None] = []
        for column, found in columns:
            votes = found.dates
            best = max(map(votes.explained, ORDERS[:2]))
            lead = votes.explained("year-first") - best
            if lead > 0 or (lead == 0 and year_first and found.short_year):
                shown.append("year-first")
                continue
            shown.append(self._shown(column, votes, ORDERS[:2], given, "--dates"))
            if lead == 0 and found.short_year and not (given or self.habits.dates):
                self.notify(
                    f"{self._where(column, found.short_year)} was read with its year last; "
                    "--dates year-first reads it the other way."
                )
        for (column, found), order in zip(columns, shown, strict=True):
            if not order and (doubt := found.dates.doubt):
                order = given or _agreed(shown) or self._usual_order(column, found, doubt)
            column.order = order
        return _agreed([column.order for column, _ in columns]) or given

    def _usual_order(self, column: Column, found: Evidence, doubt: Example) -> DateOrder:
        where = f"{self._where(column, doubt)} could have the day or the month first"
        if order := self.habits.dates:
            self.notify(
                f"{where}. It was read {order}, like the first file that was learned; "
                "--dates changes that."
            )
            return order
        if len(found.month_starts) == 1 and len(found.years) > 1:
            [order] = found.month_starts
            self.notify(
                f"{where}. It was read {order}, which makes every date the first of a month; "
                "--dates changes that."
            )
            return order
        raise InvalidInput(
            f"{where}, and no other cell tells which. Give --dates day-first or --dates month-first"
        )

    def _shown(
        self, column: Column, votes: Votes[Way], ways: Sequence[Way], given: Way | None, option: str
    ) -> Way | None:
        """The one of two ways that the column's own cells speak for, if they speak at all."""
        rival, leader = sorted(ways, key=votes.explained)
        against, support = votes.explained(rival, leader), votes.explained(leader, rival)
        if against and given:
            return given
        if against > SLIPS * support:
            one, other = votes.example(leader, rival), votes.example(rival, leader)
            raise InvalidInput(
                f"{self._where(column, one)} and {self.grid.unit} {other.line}: "
                f"{quoted(other.text)} are written in different ways. Give {option} {leader} or "
                f"{option} {rival}, and the cells that do not fit will be taken as unknown"
            )
        return leader if support else None

    def _where(self, column: Column, example: Example) -> str:
        line = f"{self.grid.unit} {example.line}"
        return f"{line}, column {quoted(column.name)}: {quoted(example.text)}"


def _agreed(ways: Sequence[Way | None]) -> Way | None:
    distinct = {way for way in ways if way}
    return distinct.pop() if len(distinct) == 1 else None
