"""A header of one line or of several: levels of names, units, and the names of an index."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from chaintree.tables.cells import Cell, Grid, counted, folded, holds_no_value
from chaintree.tables.layout.lines import Profile
from chaintree.tables.layout.search import Candidate, spans
from chaintree.tables.names import sounds_like_a_date
from chaintree.tables.options import Notify
from chaintree.tables.parts import part_named

_MOST_LINES_OF_UNITS = 3


@dataclass
class Header:
    headings: list[Cell]
    lines: list[Profile] = field(default_factory=list)
    # Where a wanted name heads several columns: the other levels, which tell those apart.
    groups: list[list[str]] = field(default_factory=list)

    @property
    def last_line(self) -> int:
        return self.lines[-1].number if self.lines else 0


def read_header(table: Candidate, grid: Grid, known: Collection[str], notify: Notify) -> Header:
    """`known` are a model's features, whose columns keep the names that they had."""
    names = table.header
    # A sheet's rows end at their last filled cell.
    sized = [names] if names and grid.separator else table.text + table.rows
    width = max(len(line.cells) for line in sized)
    if names is None:
        return Header([""] * width)
    at = table.text.index(names)
    upper, lower = _levels_above(table.text[:at], names), _lines_below(table, table.text[at + 1 :])
    index = lower.pop() if lower and _names_the_index(lower[-1], names, table) else None
    while lower and lower[-1].filled == table.rows[0].filled[:1]:
        lower.pop()  # the title of the first rows
    lines = [*upper, names, *lower]
    width = max(width, *(len(line.texts) for line in lines)) if len(lines) > 1 else width
    if skipped := [line for line in table.above if line not in upper]:
        notify(
            f"{grid.unit} {names.number} was taken as the header, and the "
            f"{counted(len(skipped), grid.unit)} of text above it skipped; --header-line sets "
            "another."
        )
    header = Header(
        [*names.cells, *[""] * (width - len(names.cells))], [*lines, index] if index else lines
    )
    levels = _spread(lines, width)
    own = levels.pop(len(upper))
    used = _combine(header, own, levels, len(upper), table.wanted)
    for column, name in enumerate(index.texts if index else ()):
        if names[column] not in known:
            header.headings[column] = name
    units = [line.number for at, line in enumerate(lower, len(upper)) if at not in used]
    if len(units) == 1:
        notify(f"{grid.unit} {units[0]} holds units, not values, and was skipped.")
    elif units:
        notify(f"{grid.unit}s {units[0]} to {units[-1]} describe the columns, and were skipped.")
    return header


def header_of(levels: list[list[str]], wanted: set[str]) -> Header:
    """Where the format itself gives the names, in one level or more."""
    depth = max(range(len(levels)), key=lambda at: len(wanted & {*map(folded, levels[at])}))
    header = Header(list(levels[depth]))
    _combine(header, levels[depth], levels[:depth] + levels[depth + 1 :], depth, wanted)
    return header


def _levels_above(text: Sequence[Profile], names: Profile) -> list[Profile]:
    """Lines above the names count only where the names alone do not tell the columns apart."""
    levels = [names]
    for line in reversed(text):
        paths = Counter(zip(*_spread(levels, len(names.texts)), strict=True))
        is_clear = all(count == 1 for path, count in paths.items() if any(path))
        if is_clear or levels[0].follows_gap or len(line.filled) < 2:
            break
        if not (spans(line, levels[0]) or len(line.filled) >= len(names.filled) - 1):
            break
        levels.insert(0, line)
    return levels[:-1]


def _lines_below(table: Candidate, text: list[Profile]) -> list[Profile]:
    """The text between the names and the rows, unless it is rows that lack their values."""
    if not text or not table.rows:
        return []
    names, first = table.header, text[0]
    words = sum(not holds_no_value(first[at]) for at in table.values)
    # A row would have its time; in a wide table, its name.
    lacks_time = bool(table.times) and first.values.isdisjoint(table.times)
    lacks_name = bool(names and names.across) and first.filled[0] > table.rows[0].filled[0]
    if words and (lacks_time or lacks_name):
        return text
    if words > 1 and 2 * words >= len(table.values) and len(text) <= _MOST_LINES_OF_UNITS:
        return text
    return text if names and lacks_time and _names_the_index(text[-1], names, table) else []


def _names_the_index(line: Profile, names: Profile, table: Candidate) -> bool:
    """Under several levels, pandas gives the first columns' names a line of their own."""
    count = len(line.filled)
    if line.filled != list(range(count)) or any(names[at] for at in range(1, count)):
        return False
    if count >= len(names.texts) or not table.times:
        return False
    return count > 1 or sounds_like_a_date(line[0]) or bool(part_named(line[0]))


def _spread(lines: Sequence[Profile], width: int) -> list[list[str]]:
    """The levels' labels, each carried to the right over the columns that it stands above."""
    levels = [[line[at] for at in range(width)] for line in lines]
    for depth in reversed(range(len(lines) - 1)):
        upper, lower = levels[depth], levels[depth + 1]
        labels = [label for label in lower if label]
        if len(set(labels)) == len(labels) and not (upper[0] == "" and depth + 2 == len(lines)):
            continue
        for at in range(2, width):
            if lower[at] and lower[at - 1] and not upper[at]:
                upper[at] = upper[at - 1]
    return levels


def _combine(
    header: Header, own: list[str], others: list[list[str]], depth: int, wanted: set[str]
) -> set[int]:
    """Names the columns that their own label does not. Gives the other levels that served."""
    uses = Counter(filter(None, own))
    repeated = [at for at, label in enumerate(own) if uses[label] > 1]
    used = {
        number
        for number, level in enumerate(others)
        if len({(own[at], level[at]) for at in repeated}) > len({own[at] for at in repeated})
    }
    telling = [others[number] for number in sorted(used)]
    is_grouped = bool(used) and any(folded(own[at]) in wanted for at in repeated)
    for at, label in enumerate(own):
        if not label:
            found = (level[at] for level in reversed(others) if level[at])
            header.headings[at] = next(found, "")
        elif uses[label] > 1 and is_grouped:
            header.headings[at] = label
        elif used and (uses[label] > 1 or _is_under_a_label(at, telling, depth)):
            path = [others[number][at] for number in sorted(used)]
            path.insert(sum(number < depth for number in used), label)
            header.headings[at] = " ".join(dict.fromkeys(filter(None, path)))
    if is_grouped:
        header.groups = telling
    return used


def _is_under_a_label(at: int, levels: list[list[str]], depth: int) -> bool:
    """The one Q4 among repeating quarters needs its year too."""
    return depth > 0 and any(level[at] and level.count(level[at]) > 1 for level in levels)
