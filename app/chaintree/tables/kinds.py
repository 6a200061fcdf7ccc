"""What a column holds: numbers, dates, categories and so on."""

from collections import Counter

from chaintree.errors import InvalidInput
from chaintree.tables.cells import quoted
from chaintree.tables.columns import ANSWERS, Kind
from chaintree.tables.evidence import FEW, SLIPS, Evidence
from chaintree.tables.names import sounds_like_a_date, sounds_like_an_id, words_in
from chaintree.tables.notations import COMPACT
from chaintree.tables.numbers import is_flag, is_symbol, multiplier_in

# Words among numbers are levels, not slips, when they come this often: 2, 3, 4, "more".
_LEVEL_SHARE, _LEVEL_COUNT = 0.05, 5
# Codes with letters are rarer than other levels, and shorter than words.
_CODE_SHARE, _LONGEST_CODE = 0.01, 2
# Among many different numbers, this few different words are ways to say "no reading".
_EXCUSES = 3
# The share of a column's numbers that must end in a word for it to be their unit.
_UNIT_SHARE = 0.6
_SERIAL_WORDS = frozenset({"invoice", "order", "no", "nr", "number", "ref", "reference", "lot"})
_FINEST_FIRST, _FEWEST_PERIODS = ("week", "month", "quarter", "half", "year"), 3


def multiplies(evidence: Evidence) -> bool:
    """Whether the letters after a column's numbers are the K, M and B of thousands and more."""
    found = {unit: count for unit, count in evidence.units.items() if multiplier_in(unit)[0]}
    words = sum(n for unit, n in evidence.units.items() if not is_symbol(unit))
    if not found or sum(found.values()) < (1 - SLIPS) * words:
        return False
    if len({multiplier_in(unit)[0] for unit in found}) > 1:
        return True
    unit = next(iter(found))
    if multiplier_in(unit)[1] or len(unit) > 1:
        return True
    # Alone, 273 K is in kelvins, 12m and 3t are in metres and tonnes, and 103B is a code.
    if evidence.spaced_units == evidence.numbers.cells.total():
        return False
    return unit in "kKM" or (unit in "BT" and evidence.has_fractions)


def has_flags(evidence: Evidence, *, is_label: bool) -> bool:
    """Whether letters after some numbers are statuses. Among whole numbers, 12b may be a code."""
    flagged = sum(count for unit, count in evidence.units.items() if is_flag(unit))
    if not flagged or flagged < (1 - SLIPS) * evidence.with_units or evidence.has_multipliers:
        return False
    is_unit = len(evidence.units) == 1 and flagged == evidence.numbers.cells.total()
    is_spaced = 2 * evidence.spaced_units > flagged
    return not is_unit and (is_label or is_spaced or evidence.has_fractions)


def finest_period(evidence: Evidence) -> str | None:
    """Where a column lists years and quarters, or quarters and months: the shortest of them."""
    numbers, dates = evidence.numbers.cells.total(), evidence.dates.cells.total()
    is_years = evidence.fits("years") and not evidence.has_fractions
    units = {*evidence.periods, *["year"] * (numbers > 0)}
    if len(units) < 2 or (numbers and not is_years) or evidence.year_spans == dates:
        return None
    finest = min(units, key=_FINEST_FIRST.index)
    # A few cells of another unit among many are slips, or names like "May 12".
    is_usual = evidence.periods[finest] >= max(_FEWEST_PERIODS, SLIPS * evidence.periods.total())
    return finest if is_usual and 2 * (numbers + dates) > evidence.filled else None


def unit_of(evidence: Evidence) -> str:
    for unit, count in _units(evidence).most_common():
        if is_symbol(unit) or (unit and count >= _UNIT_SHARE * evidence.numbers.cells.total()):
            return unit
    return ""


def count_numbers(evidence: Evidence) -> int:
    """Cells that are numbers, bare or in the column's own unit."""
    units = _units(evidence)
    own = sum(units[unit] for unit in {"", unit_of(evidence)})
    return evidence.numbers.cells.total() - evidence.with_units + own


def _units(evidence: Evidence) -> Counter[str]:
    if evidence.has_flags:
        return Counter({"": sum(n for unit, n in evidence.units.items() if is_flag(unit))})
    if not evidence.has_multipliers:
        return evidence.units
    units = Counter[str]()
    for unit, count in evidence.units.items():
        units[multiplier_in(unit)[1]] += count
    return units


def holds_codes(name: str, evidence: Evidence) -> bool:
    """Whether whole numbers and the letters among them are all names: 0, a, b; 71053, 85123A."""
    others = evidence.filled - count_numbers(evidence)
    if evidence.has_fractions or evidence.low < 0 or not others:
        return False
    if evidence.mixed_codes >= (1 - SLIPS) * others:
        return sounds_like_an_id(name) or others >= max(_LEVEL_COUNT, _CODE_SHARE * evidence.filled)
    words, levels = evidence.some_words, len(evidence.some_numbers)
    if not words or not all(len(word) <= _LONGEST_CODE and word.isalnum() for word in words):
        return False
    return levels == 1 or (levels <= FEW and (len(words) > 1 or sounds_like_an_id(name)))


def feature_kind(name: str, evidence: Evidence, expected: str | None) -> Kind:
    """`expected` is the type that the user or the model has already given the column."""
    numbers = count_numbers(evidence)
    match expected:
        case "number":
            if evidence.booleans > numbers:
                return "boolean"
            return "clock" if evidence.clocks > numbers else "number"
        case "category" | "datetime" | "boolean" | "ignore":
            return expected
    if not evidence.filled:
        return "empty"
    counts: dict[Kind, int] = {
        "datetime": 0
        if evidence.lacks_years or _are_serials(name, evidence)
        else evidence.dates.cells.total(),
        "clock": evidence.clocks,
        "boolean": evidence.booleans,
        "number": numbers,
    }
    kind = max(counts, key=counts.__getitem__)
    if kind == "number":
        is_id = evidence.long_wholes and (
            sounds_like_an_id(name)
            or (2 * evidence.long_wholes > numbers and not _is_unix_time(name, evidence))
        )
        if is_id or holds_codes(name, evidence) or not _is_numeric(evidence, numbers):
            return "category"
        is_telling = sounds_like_a_date(name) or len(evidence.some_numbers) > FEW
        return "datetime" if evidence.notation in COMPACT and is_telling else "number"
    others = evidence.filled - counts[kind]
    has_levels = kind == "boolean" and _are_levels(others, evidence)
    return kind if counts[kind] > others and not has_levels else "category"


def label_kind(name: str, evidence: Evidence) -> Kind:
    """The kind of a column that must give numbers. Yes and no are 1 and 0."""
    numbers, words = count_numbers(evidence), list(evidence.some_words)
    if not numbers and words and all(word.lower() in ANSWERS for word in words):
        return "boolean"
    kind = feature_kind(name, evidence, "number")
    if kind == "number" and numbers <= evidence.bounds and evidence.filled:
        holds = f"text, such as {quoted(words[0])}" if words else "dates, codes or ranges"
        raise InvalidInput(
            f"column {quoted(name)} holds {holds}, and chaintree predicts numbers. To forecast "
            "how many rows each step has, give --aggregate count"
        )
    return kind


def _are_serials(name: str, evidence: Evidence) -> bool:
    """2025-032 is 1 February in ISO 8601, and in an office the year's 32nd invoice."""
    is_numbered = sounds_like_an_id(name) or not _SERIAL_WORDS.isdisjoint(words_in(name))
    return evidence.ordinal_dates > 0 and is_numbered and not sounds_like_a_date(name)


def _is_unix_time(name: str, evidence: Evidence) -> bool:
    return evidence.notation == "Unix time" and sounds_like_a_date(name)


def _is_numeric(evidence: Evidence, numbers: int) -> bool:
    others = evidence.filled - numbers
    if evidence.has_codes or evidence.bounds == numbers:  # <5 and >10 beside 5-10 are levels
        return False
    if len(evidence.some_numbers) <= FEW:
        return numbers > others and not _are_levels(others, evidence)
    has_excuses = len(evidence.some_words) <= _EXCUSES and not evidence.with_units
    return numbers > others or has_excuses


def _are_levels(others: int, evidence: Evidence) -> bool:
    return others >= max(_LEVEL_COUNT, _LEVEL_SHARE * evidence.filled)
