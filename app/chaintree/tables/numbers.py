"""Numbers as people write them."""

import decimal
import math
import re
import unicodedata
from typing import NamedTuple

from chaintree.tables.options import Decimal

MARKS: dict[Decimal, str] = {"point": ".", "comma": ","}
DECIMALS = tuple(MARKS)
_SIGNS = "$€£¥₹₩₽₺₪₫฿₴₦¢"
_CODES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|ZAR|Rs\\.?|kr\\.?"
_WRITTEN = re.compile(
    rf"(?P<lead>[-+])? ?(?:(?P<currency>[A-Z]{{0,2}}[{_SIGNS}]|%|{_CODES}) ?)?(?P<sign>[-+(])?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.])?)(?P<exponent>[eE][-+]?[0-9]+)?(?P<trail>[-)])?"
    rf" ?(?P<unit>[%‰{_SIGNS}]|(?:°|[^\W\d_])[^\W\d_]{{0,9}}[23]?(?:/[^\W_]{{1,4}})?\.?)?"
)
_POWERS = {"k": 3, "m": 6, "mn": 6, "mio": 6, "b": 9, "bn": 9, "mrd": 9, "t": 12, "tn": 12}
_MULTIPLIED = re.compile(rf"([A-Z]{{0,2}}[{_SIGNS}]|{_CODES})?((?i:{'|'.join(_POWERS)}))\.?")
# A footnote's mark, or a status in brackets: 12.3*, 12.3 (p), 12.3 [e], 12.3 1), 12.3¹.
_MARK = re.compile(
    r"(?<=[\d%]) ?(?:[*†‡]+|[(\[][A-Za-z]{1,3}[)\]]|\[note \d+\]| \d\)|[⁰¹²³⁴-⁹]+⁾?)$"
)
# The statuses of Eurostat and SDMX (break, estimated, provisional...), and Statistics Canada's.
_FLAG = re.compile(r"[bcdefinprsuvz]{1,4}|[A-FPR]")
_BOUND = re.compile(r"(?:([<≤])|[>≥])=? ?")
_TYPOGRAPHY = str.maketrans("−–’", "--'")
_FACTORS = {"": 1, "+": 1, "-": -1, "()": -1}
_LONGEST = 400  # the largest float, written out, has 309 digits


def _digits(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}([{other}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*"
    lakhs = rf"[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}}"
    return re.compile(rf"(?:[0-9]+|{thousands}|{lakhs})(?:[{mark}][0-9]*)?|[{mark}][0-9]+")


_DIGITS = {"point": _digits(".", ","), "comma": _digits(",", ".")}
_AS_PYTHON = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}


class Number(NamedTuple):
    value: float
    unit: str  # a currency, a percent sign or a short word; empty if there is none
    is_bound: bool = False


def parse_number(text: str) -> dict[Decimal, Number]:
    """The finite number that the text spells, under each decimal mark that fits it.

    >>> parse_number("(1.234,50 €)")["comma"][:2]
    (-1234.5, '€')
    >>> [number.value for number in parse_number("1,234%").values()]
    [1234.0, 1.234]
    """
    if len(text) > _LONGEST:
        return {}
    if bound := _BOUND.match(text):
        return _bounds(text[bound.end() :], is_upper=bool(bound[1]))
    text = _MARK.sub("", text)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    in_brackets = text.startswith("(") and text.endswith(")")
    match = _WRITTEN.fullmatch(text[1:-1].strip() if in_brackets else text)
    if not match:
        return {}
    lead, currency, sign, digits, exponent, trail, unit = match.groups("")
    factor = _FACTORS.get("()" * in_brackets + lead + sign + trail)
    numbers = {}
    for way in DECIMALS:
        if factor and _DIGITS[way].fullmatch(digits):
            value = float(digits.translate(_AS_PYTHON[way]) + exponent)
            if math.isfinite(value):
                numbers[way] = Number(factor * value, currency + unit)
    return numbers


def _bounds(text: str, *, is_upper: bool) -> dict[Decimal, Number]:
    """A value below a limit of detection is taken as half of it, as is usual. >100 is 100."""
    readings = {} if _BOUND.match(text) else parse_number(text)
    return {
        way: Number(value / 2 if is_upper and value > 0 else value, unit, is_bound=True)
        for way, (value, unit, _) in readings.items()
    }


def is_flag(unit: str) -> bool:
    """Whether these letters after a number could be its status, and no unit."""
    return bool(_FLAG.fullmatch(unit))


def multiplier_in(unit: str) -> tuple[int, str]:
    """The power of ten that a unit ends in, and the currency before it.

    >>> multiplier_in("K"), multiplier_in("$bn"), multiplier_in("kg")
    ((3, ''), (9, '$'), (0, 'kg'))
    """
    match = _MULTIPLIED.fullmatch(unit)
    return (_POWERS[match[2].lower()], match[1] or "") if match else (0, unit)


def multiplied(number: Number) -> Number:
    """81.2K as 81,200."""
    power, currency = multiplier_in(number.unit)
    # In decimal arithmetic, as 1.1 * 1000 is not 1100 in binary.
    value = float(decimal.Decimal(repr(number.value)).scaleb(power))
    return Number(value, currency) if math.isfinite(value) else number


def is_symbol(unit: str) -> bool:
    """Whether a unit is a currency or percent sign, which no code or word would end in."""
    return bool(re.fullmatch(rf"[A-Z]{{0,2}}[%‰{_SIGNS}]|{_CODES}", unit))
