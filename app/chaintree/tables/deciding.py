"""What each column is for, and what it holds, from the user's options and the evidence."""

from collections.abc import Sequence
from itertools import pairwise

from chaintree.errors import InvalidInput
from chaintree.tables.cells import quoted
from chaintree.tables.columns import Column, Missing, Role
from chaintree.tables.doubts import UNCALCULATED_FORMULAS, doubts_on_kind, hint_at_dates
from chaintree.tables.evidence import FEW, SLIPS, Evidence
from chaintree.tables.kinds import (
    count_numbers,
    feature_kind,
    has_flags,
    label_kind,
    multiplies,
    unit_of,
)
from chaintree.tables.names import (
    find_column,
    is_unnamed,
    match_names,
    sounds_like_a_duration,
    unnamed,
)
from chaintree.tables.options import Known, Notify, ReadOptions
from chaintree.tables.parts import part_named

_OFFSETS_IN_A_ZONE = 2
_PART_UP_TO: dict[float, str] = {4: "quarter", 12: "month", 52: "week", 53: "week"}


class Plan:
    """What is known of the columns from their names alone, so that a misspelling fails at once.

    With no target, the file is one to predict, and only the model's features are read from it.
    """

    def __init__(self, names: Sequence[str], options: ReadOptions, known: Known) -> None:
        self.missing = Missing(known.habits.missing + options.missing)
        self._only_known = options.target is None
        self._roles: dict[int, Role] = {}
        if options.target is not None:
            self._roles[find_column(options.target, names, "--target")] = "target"
        others: dict[Role, str | None] = {"reference": options.reference, "weight": options.weight}
        for role, given in others.items():
            if given is not None:
                taken = self._roles.setdefault(find_column(given, names, f"--{role}"), role)
                if taken != role:
                    raise InvalidInput(f"--{role} and --{taken} name the same column")
        self._notation = known.habits.notation
        self._keeps_units = known.keeps_units
        self._seeks_time = options.seeks_time
        self._known = match_names(known.features, names)
        self._names = [self._known.get(index, name) for index, name in enumerate(names)]
        self._types = {index: known.features[name] for index, name in self._known.items()}
        self._undeclared = {i for i, name in self._known.items() if name not in known.declared}
        for name, kind in options.types.items():
            index = find_column(name, names, "--type")
            self._types[index] = kind
            self._undeclared.discard(index)
        for name in options.ignore:
            index = find_column(name, names, "--ignore")
            if index in self._roles:
                raise InvalidInput(f"--ignore: {quoted(name)} is the {self._roles[index]}")
            self._types[index] = "ignore"

    def is_read(self, index: int) -> bool:
        return index in self._roles or self._types.get(index) != "ignore"

    def columns(self, evidence: Sequence[Evidence], rows: int, notify: Notify) -> list[Column]:
        columns = [self._column(index, found, rows) for index, found in enumerate(evidence)]
        for column in columns:
            is_foreign = self._only_known and column.index not in self._known
            if is_foreign and column.kind != "clock":  # which may yet belong to a date
                column.kind, column.role = "ignore", "unused"
        _name_the_parts(columns, evidence)
        _join_dates_and_times(columns, evidence, taken=set(self._types))
        for column in columns:
            if column.role != "feature":
                continue
            if self._only_known and column.index not in self._known:
                column.kind, column.role = "ignore", "unused"
            elif not self._types.get(column.index):
                for doubt in doubts_on_kind(column, evidence[column.index], self._seeks_time):
                    notify(doubt)
                if not self._seeks_time and (hint := hint_at_dates(column)):
                    notify(hint)
        return columns

    def _column(self, index: int, evidence: Evidence, rows: int) -> Column:
        name, role = self._names[index], self._roles.get(index, "feature")
        expected = self._types.get(index)
        if expected == "number" and index in self._undeclared and evidence.has_codes:
            expected = "category"  # as text, which the model reads as it did before
        evidence.has_multipliers = not self._keeps_units and multiplies(evidence)
        evidence.has_flags = has_flags(evidence, is_label=role != "feature")
        if role == "target" and evidence.uncalculated > evidence.filled:
            raise InvalidInput(f"column {quoted(name)} holds {UNCALCULATED_FORMULAS}")
        if role == "feature":
            kind = feature_kind(name, evidence, expected)
        else:
            kind = label_kind(name, evidence)
        column = Column(index, name, kind, role, self.missing, unit=unit_of(evidence))
        _note_what_it_holds(column, evidence, rows)
        if column.dates_are_numbers and evidence.fits(self._notation):
            column.notation = self._notation  # a short file cannot tell week 7 from July
        if role != "feature":
            found = evidence.some_numbers.union(evidence.missing_codes)
            column.some_numbers = frozenset(found - self.missing.numbers)
            return column
        numbers = evidence.numbers.cells.total() - evidence.with_units - evidence.codes
        lookalikes = evidence.dates.cells.total() + numbers
        is_misleading = column.dates_are_numbers or (kind == "category" and lookalikes > 0)
        column.must_be_declared = kind == "ignore" or is_misleading
        if name == unnamed(0) and not expected and column.counts_rows:
            column.kind, column.remark = "ignore", "as it only numbers the rows"
        if column.kind in ("ignore", "empty"):
            column.role = "unused"
        return column


def _note_what_it_holds(column: Column, evidence: Evidence, rows: int) -> None:
    column.filled = evidence.filled
    column.has_multipliers = column.kind == "number" and evidence.has_multipliers
    column.has_flags = column.kind == "number" and evidence.has_flags
    column.low = min([evidence.low, *(evidence.missing_codes.keys() - column.missing.numbers)])
    column.high = max([evidence.high, *(evidence.missing_codes.keys() - column.missing.numbers)])
    column.is_whole = not evidence.has_fractions
    column.counts_rows = _counts_rows(evidence, rows) and (rows > FEW or column.name == unnamed(0))
    column.notation = evidence.notation
    if column.kind != "datetime":
        return
    dates = evidence.dates.cells.total()
    column.dates_are_numbers = count_numbers(evidence) > dates
    column.has_time_of_day = evidence.has_time_of_day or (
        column.dates_are_numbers and column.notation not in ("YYYYMMDD", "spreadsheet days")
    )
    if evidence.year_spans == dates and len(evidence.date_endings) > 1:
        column.spans = "years"
    elif evidence.ranges == dates and len(evidence.date_endings) > _OFFSETS_IN_A_ZONE:
        column.spans = "hours"


def _counts_rows(evidence: Evidence, rows: int) -> bool:
    """Whether this is an index, such as pandas or R writes before the first column."""
    is_whole = evidence.numbers.cells.total() == rows and not evidence.has_fractions
    high = max([evidence.high, *evidence.missing_codes])
    is_span = evidence.low in (0, 1) and high - evidence.low + 1 == rows
    return is_whole and is_span and evidence.total == rows * (evidence.low + high) / 2


def _name_the_parts(columns: Sequence[Column], evidence: Sequence[Evidence]) -> None:
    """Months' names are months under any heading. Beside years, so are nameless 1 to 12."""
    features = [column for column in columns if column.role == "feature"]
    for column in features:
        found = evidence[column.index]
        named = (unit for unit, count in found.parts.items() if 2 * count > found.filled)
        column.part = part_named(column.name) or next(named, None)
    for before, column in pairwise(features):
        is_year = before.notation == "years" and before.is_whole and before.part in (None, "year")
        is_nameless = is_unnamed(column.name) and not column.part and column.is_whole
        if is_year and is_nameless and column.low == 1:
            column.part = _PART_UP_TO.get(column.high)
        # Under a heading of its own, a count near 2,000 beside a column "month" is no year.
        is_likely = is_unnamed(before.name) or not part_named(column.name)
        if is_year and is_likely and column.part in ("quarter", "month", "week"):
            before.part = "year"
    parts = {column.part for column in features}
    if "year" not in parts and parts & {"quarter", "month"}:
        years = (c for c in features if c.notation == "years" and c.is_whole and is_unnamed(c.name))
        if year := next(years, None):
            year.part = "year"


def _join_dates_and_times(
    columns: Sequence[Column], evidence: Sequence[Evidence], taken: set[int]
) -> None:
    """A time of day belongs to the date before it, or else to the nearest date still free."""
    features = [column for column in columns if column.role == "feature"]
    days = [c for c in features if c.kind == "datetime" and not c.has_time_of_day]
    times = [
        column
        for column in features
        if column.kind == "clock"
        and column.index not in taken
        and not sounds_like_a_duration(column.name)
        and evidence[column.index].durations <= SLIPS * evidence[column.index].clocks
    ]
    pairs = [(day, time) for day in days for time in times]
    pairs.sort(key=lambda pair: abs(pair[1].index - pair[0].index - 0.5))
    for day, time in pairs:
        if day.time_of_day is None and time.role == "feature":
            day.time_of_day, time.role = time, "time of day"
            time.remark = f"joined to {quoted(day.name)}"
