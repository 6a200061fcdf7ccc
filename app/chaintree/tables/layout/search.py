"""The search for the table among a file's titles, comments, notes and other tables.

Each of the first lines is either a row or text. Rows that follow one another are a table, and the
text above them holds its header. The table whose header has the wanted names is the one.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import dropwhile, pairwise

from chaintree.errors import InvalidInput
from chaintree.tables.cells import COMMENT, Grid, Line, folded, holds_no_value
from chaintree.tables.layout.lines import Profile, is_time, profiles, time_columns, value_columns

_SAMPLE_LINES, _SAMPLE_CELLS, _FEWEST_LINES = 200, 20_000, 30
_COMMENTS_KEPT = 30  # of those that follow one another, the last
_NEAR = 5  # rows that show what the columns under a line hold
_ROWS_JUDGED = 20


@dataclass
class Candidate:
    """A table's first rows, and the text above them."""

    text: list[Profile]
    rows: list[Profile]
    wanted: set[str]
    above: list[Profile] = field(default_factory=list)  # all sampled lines above the header
    is_double_spaced: bool = False

    @cached_property
    def width(self) -> int:
        return max(len(line.filled) for line in self.rows[:_ROWS_JUDGED] or self.text)

    @cached_property
    def header(self) -> Profile | None:
        """The line of text with the columns' names. Others near it may be further levels."""
        spanning = [upper for upper, lower in pairwise(self.text) if spans(upper, lower)]
        wide = [line for line in self.text if self._is_wide(line)]
        named = [line for line in self.text if len(line.filled) > 1 or line in wide]
        if self.rows:  # a setting may name the target too, but further from the rows
            named = [line for line in named[::-1] if line in wide or line in spanning] or named
        best = max(named, key=self._naming, default=None)
        if best and best.count(self.wanted):
            return best
        start = max((line.number for line in wide if line.follows_gap), default=0) * bool(self.rows)
        near = [line for line in wide if line.number >= start]
        return max(near, key=lambda line: (bool(line.across), self._names(line)), default=None)

    @cached_property
    def values(self) -> list[int]:
        return value_columns(self.rows[:_ROWS_JUDGED])

    @cached_property
    def times(self) -> list[int]:
        return time_columns(self.rows[:_ROWS_JUDGED])

    @cached_property
    def has_times(self) -> bool:
        """Whether times that differ run down or across it."""
        if self.header and self.header.across:
            return True
        return any(len({row[at] for row in self.rows}) > 2 for at in self.times)

    @property
    def is_one_column(self) -> bool:
        return self.width == 1 and not (self.header and len(self.header.filled) > 1)

    @property
    def named(self) -> int:
        return self.header.count(self.wanted) if self.header else 0

    @property
    def size(self) -> int:
        return sum(len(row.values) for row in self.rows)

    def _is_wide(self, line: Profile) -> bool:
        """Whether it heads most columns, or all but the first, which hold the time."""
        reaches_the_end = bool(self.rows) and len(line.texts) == len(self.rows[0].texts)
        is_unbroken = line.filled[0] + len(line.filled) == len(line.texts)
        return 2 * len(line.filled) > self.width or (reaches_the_end and is_unbroken)

    def _naming(self, line: Profile) -> tuple[int, int]:
        return line.count(self.wanted), self._names(line)

    def _names(self, line: Profile) -> int:
        return min(len(line.filled), self.width)


def find_table(grid: Grid, wanted: Collection[str], header_line: int | None) -> Candidate:
    names = {folded(name) for name in wanted}
    if header_line is not None:
        return _table_at(grid, names, header_line)
    found = best_table(grid.lines(), names, grid.separator)
    if found is None:
        raise InvalidInput("the file is empty, or holds no table")
    if not found.named and (start := _far_header(grid, names)):
        far = best_table(_from(grid, start), names, grid.separator)
        found = far if far and far.named and far.rows else found
    if found.header is None:
        raise InvalidInput(
            f"{grid.unit} {(found.rows or found.text)[0].number} holds values, and there is no "
            'header above it. Give --header-line 0 to call the columns "column 1" and so on, or '
            "the number of the header's line; or --separator if the cells were cut wrongly"
        )
    return found


def best_table(lines: Iterable[Line], wanted: set[str], separator: str | None) -> Candidate | None:
    """Among the first lines. Wanted names count most, then times, and then size."""
    sample, comments = _sample(lines, separator)
    is_double_spaced = 2 * sum(line.follows_gap for line in sample) > len(sample) > 2
    if is_double_spaced:
        for line in sample:
            line.follows_gap = False
    tables = [_headed(table, comments, separator) for table in _tables(sample or comments, wanted)]

    def merit(table: Candidate) -> tuple[object, ...]:
        if table.named:
            return True, bool(table.rows), table.named, table.has_times, table.size
        return False, bool(table.rows), table.has_times, table.size

    if not tables:
        return None
    best = max(tables, key=merit)
    if header := best.header:
        best = next(table for table in tables if table.header and _same(table.header, header))
        first = best.header or header
        above = [line for line in sample + comments if line.number < first.number]
        best.above = sorted(above, key=lambda line: line.number)
    best.is_double_spaced = is_double_spaced
    return best


def spans(upper: Profile, lower: Profile) -> bool:
    """Whether a line's labels each stand over several of the next line's, which repeat."""
    if lower.follows_gap or len(upper.filled) < 2 or len(lower.filled) < len(upper.filled):
        return False
    return len({lower[at] for at in lower.filled}) < len(lower.filled) and upper.filled[-1] > 1


def _same(one: Profile, other: Profile) -> bool:
    return one.texts == other.texts


def _sample(lines: Iterable[Line], separator: str | None) -> tuple[list[Profile], list[Profile]]:
    sample: list[Profile] = []
    comments: list[Profile] = []
    cells = in_a_row = 0
    for line in profiles(lines):
        if line.is_comment(separator):
            in_a_row += 1
            if in_a_row > _COMMENTS_KEPT:
                del comments[-_COMMENTS_KEPT]
            comments.append(line)
            continue
        line.follows_gap |= in_a_row > 0
        sample.append(line)
        cells, in_a_row = cells + len(line.cells), 0
        if len(sample) >= (_SAMPLE_LINES if cells < _SAMPLE_CELLS else _FEWEST_LINES):
            break
    return sample, comments


def _tables(sample: list[Profile], wanted: set[str]) -> Iterator[Candidate]:
    table = Candidate([], [], wanted)
    text: list[Profile] = []
    for line, is_row in zip(sample, _are_rows(sample, wanted), strict=True):
        if not is_row:
            text.append(line)
            continue
        if not table.rows:
            table.text = text
        elif text and _starts_anew(table, text, line):
            yield table
            table = Candidate(text, [], wanted)
        table.rows.append(line)
        text = []
    if table.rows:
        yield table
    if text and (not table.rows or _starts_anew(table, text, text[-1])):
        yield Candidate(text, [], wanted)


def _starts_anew(table: Candidate, text: list[Profile], row: Profile) -> bool:
    """Text among rows may be a row with no values, or the title of a section."""
    if not Candidate(text, [row], table.wanted).header:
        return False
    is_named = not any(line.count(table.wanted) for line in table.text) and any(
        line.count(table.wanted) for line in text
    )
    is_apart = any(line.follows_gap or len(line.filled) == 1 for line in text)
    return is_named or is_apart or len(row.texts) > max(len(last.texts) for last in table.rows)


def _are_rows(sample: list[Profile], wanted: set[str]) -> list[bool]:
    """From the last line up, so that each is judged by the rows under it."""
    verdicts: list[bool] = []
    under: list[Profile] = []
    for at in reversed(range(len(sample))):
        line = sample[at]
        above = sample[at - 1] if at and not line.follows_gap else None
        is_over_text = bool(verdicts) and not verdicts[-1] and not sample[at + 1].follows_gap
        below = sample[at + 1] if is_over_text else None
        is_row = bool(line.values) and not line.across
        verdicts.append(is_row and not _heads(line, above, below, under, wanted))
        if verdicts[-1]:
            under = [line, *under[: _NEAR - 1]]
    return verdicts[::-1]


def _heads(
    line: Profile,
    above: Profile | None,
    text_below: Profile | None,
    rows: Sequence[Profile],
    wanted: set[str],
) -> bool:
    """Whether a line with values in it is text all the same, such as "date,101,102"."""
    first = line.filled[0]
    if text_below and spans(line, text_below) and all(is_time(line[at]) for at in line.values):
        return True  # years over quarters
    over_values = [
        at for at in value_columns(rows) if at not in line.values and not holds_no_value(line[at])
    ]
    if any(folded(line[at]) in wanted for at in over_values):
        return True
    if rows and first > rows[0].filled[0] and above and above.has_repeats:
        return is_time(rows[0][rows[0].filled[0]])  # a level of numbers, over no time
    if first not in over_values or 2 * sum(is_time(row[first]) for row in rows) <= len(rows):
        return False
    is_top = not above or 2 * len(above.filled) <= len(line.filled)
    return is_top or bool(text_below) or bool(above and above.has_repeats)


def _headed(table: Candidate, comments: list[Profile], separator: str | None) -> Candidate:
    """Rows with no header of text may have one among the comments, or one of numbers."""
    if table.header or not table.rows:
        return table
    first, *rest = table.rows
    near = [line for line in comments if line.number < first.number][-_COMMENTS_KEPT:]
    width = max(len(row.texts) for row in table.rows)
    fitting = [cut for line in near if (cut := _uncommented(line, width, separator))]
    # Prose may have as many words by chance. Only units follow the last line with a wanted name.
    named = [at for at, line in enumerate(fitting) if line.count(table.wanted)]
    fitting = fitting[named[-1] :] if named else fitting[-1:]
    if fitting:
        return Candidate(fitting, table.rows, table.wanted)
    return Candidate([first], rest, table.wanted) if first.count(table.wanted) else table


def _uncommented(line: Profile, width: int, separator: str | None) -> Profile | None:
    """A comment as a header, if it can be cut into as many names as the rows have cells."""
    whole = (separator or ",").join(line.texts)
    bare = COMMENT.sub("", whole, count=1).strip()
    cuts = [[COMMENT.sub("", line[0], count=1).strip() or line[0], *line.texts[1:]]]
    if separator == " ":
        cuts = [bare.split(","), bare.split()]
    elif len(line.texts) == 1:
        cuts.append(bare.split())
    if separator != " " and re.match(r"# of |%", line[0]) and len(line.texts) == width:
        return line  # the mark is a part of the first name
    for cut in cuts:
        if len(cut) == width and any(map(str.isalpha, bare)):
            return Profile(Line(line.number, list(cut)))
    return None


def _far_header(grid: Grid, wanted: set[str]) -> int | None:
    """The line, beyond the sample, at which another table starts that has a wanted name."""
    last = 0
    for line in grid.lines():
        filled = len(line.cells) - line.cells.count("")
        if filled > 1 >= last and line.number > _FEWEST_LINES:
            found = Profile(line)
            if found.count(wanted) and not found.values:
                return line.number
        last = filled
    return None


def _table_at(grid: Grid, wanted: set[str], header_line: int) -> Candidate:
    lines = profiles(_from(grid, header_line))
    first = next(lines, None)
    if header_line and (not first or first.number != header_line):
        raise InvalidInput(f"--header-line: {grid.unit} {header_line} is empty")
    sample, _ = _sample(_from(grid, header_line + 1), grid.separator)
    if not first or not (header_line or sample):
        raise InvalidInput("the file is empty, or holds no table")
    rows = list(dropwhile(lambda line: not line.values, sample))
    if not header_line:
        return Candidate([], rows or sample, wanted)
    if first.is_comment(grid.separator) and rows:
        first = _uncommented(first, len(rows[0].texts), grid.separator) or first
    table = Candidate([first, *sample[: len(sample) - len(rows)]], rows, wanted)
    table.header = first
    return table


def _from(grid: Grid, number: int) -> Iterator[Line]:
    return dropwhile(lambda line: line.number < number, grid.lines())
