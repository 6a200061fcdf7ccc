"""Which columns hold the parts of a time, by their names or their cells."""

from chaintree.learn.features.periods import period_number
from chaintree.tables.names import words_in

# In English, German, French, Spanish, Italian, Portuguese and Dutch, and as instruments write them.
_SPELLINGS = {
    "year": "year years yr fy yyyy yy jahr année annee an año ano anno jaar",
    "quarter": "quarter qtr quartal trimestre kwartaal",
    "month": "month mon mnth mth mo mm monat mois mes mese mês maand",
    "week": "week wk weekofyear weeknum woche kw semaine semana settimana",
    "day": "day dd dy dom dayofmonth tag jour dia día giorno dag",
    "day of year": "doy dayofyear yday",
    "hour": "hour hr hh he stunde heure hora ora uur",
    "minute": "minute min mn minuto minuut",
    "second": "second sec ss",
    "period": "period periode periodo",
}
_LONGEST_PART = len("1er trimestre (p)")
_PARTS = {word: part for part, words in _SPELLINGS.items() for word in words.split()}
# Words that stand beside a part's name and leave its meaning alone.
_ASIDES = frozenset(
    {"date", "calendar", "fiscal", "iso", "number", "num", "no", "nr", "id", "name", "of", "the"}
    | {"ending", "beginning", "utc", "local", "lst", "ref", "reference", "report", "order"}
)


def unit_named_by(text: str) -> str | None:
    """
    >>> [unit_named_by(text) for text in ("März", "1. Quartal", "3", "T1")]
    ['month', 'quarter', None, None]
    """
    is_code = any(map(str.isdigit, text)) and len(text) <= len("M01") and "q" not in text.lower()
    if is_code or len(text) > _LONGEST_PART:
        return None
    return next((unit for unit in ("month", "quarter") if period_number(text, unit)), None)


def part_named(name: str) -> str | None:
    """
    >>> [part_named(name) for name in ("YR", "arrival_date_month", "Day of Year", "DayOfWeek")]
    ['year', 'month', 'day of year', None]
    """
    words = words_in(name)
    if "date" in words[:-1]:
        words = words[words.index("date") :]
    match [_PARTS.get(word) for word in words if word not in _ASIDES]:
        case [part] | [("day" as part), "month"] | [("hour" as part), "day"]:
            return part
        case ["day", "year"]:
            return "day of year"
        case [("week" | "month" | "quarter") as part, "year"] if "of" in words:
            return part
    return None
