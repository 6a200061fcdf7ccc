"""Finding a column by the name that someone typed."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from chaintree.errors import InvalidInput
from chaintree.tables.cells import folded, quoted

_NAMES_LISTED = 100
_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*")
_DATE = re.compile(r"date|datum|fecha|time|day|when|epoch|ymd|mmdd|\b(ts|ds|dt)\b|_at$", re.I)
_DURATION = re.compile(
    r"dura[tcç]|dauer|durée|duur|elapsed|length|(?:run|up|down|lead) ?time|time (?:on|in|spent|to)"
    r"|\b(?:avg|average|mean|total|wait|waiting|talk|handle|hold|delay|worked|moving|pace|for)\b"
)
_ID_WORDS = frozenset(
    {"id", "code", "sku", "key", "store", "shop", "branch", "outlet", "dept", "item", "product"}
    | {"station", "site", "sensor", "meter", "device", "building", "ticker", "symbol"}
)


def unnamed(index: int) -> str:
    return f"column {index + 1}"


def is_unnamed(name: str) -> bool:
    """Also where pandas has read such a column and saved it again."""
    return bool(re.fullmatch(r"column \d+|Unnamed: \d+", name))


def distinct_names(headings: Iterable[str]) -> list[str]:
    """
    >>> distinct_names(["a", "", "a"])
    ['a', 'column 2', 'a (2)']
    """
    names: dict[str, None] = {}
    uses = Counter[str]()
    for index, heading in enumerate(headings):
        name = stem = heading or unnamed(index)
        while name in names:
            uses[stem] += 1
            name = f"{stem} ({uses[stem] + 1})"
        names[name] = None
    return list(names)


def match_names(wanted: Iterable[str], names: Sequence[str]) -> dict[int, str]:
    """Pair columns with the wanted names: exactly if possible, else but for case and spaces."""
    position = {name: index for index, name in enumerate(names)}
    wanted = list(wanted)
    pairs = {position[name]: name for name in wanted if name in position}
    alike: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if index not in pairs:
            alike.setdefault(_squeezed(name), []).append(index)
    for name in wanted:
        if name not in position and len(found := alike.get(_squeezed(name), [])) == 1:
            pairs.setdefault(found[0], name)
    return pairs


def find_column(name: str, names: Sequence[str], option: str) -> int:
    for index in match_names([name], names):
        return index
    by_fold = {folded(other): other for other in names}
    nearest = get_close_matches(folded(name), by_fold, n=1, cutoff=0.5) or [
        other for other in by_fold if folded(name) in other
    ]
    suggestion = f" Did you mean {quoted(by_fold[nearest[0]])}?" if nearest else ""
    raise InvalidInput(
        f"{option}: there is no column {quoted(name)}.{suggestion} The columns are {listed(names)}"
    )


def words_in(name: str) -> list[str]:
    """
    >>> words_in("arrival_dateYear (UTC)")
    ['arrival', 'date', 'year', 'utc']
    """
    return [word.casefold() for word in _WORD.findall(name)]


def sounds_like_a_date(name: str) -> bool:
    return bool(_DATE.search(name))


def sounds_like_an_id(name: str) -> bool:
    return not _ID_WORDS.isdisjoint(words_in(name))


def sounds_like_a_duration(name: str) -> bool:
    return bool(_DURATION.search(" ".join(words_in(name))))


def listed(names: Sequence[str], most: int = _NAMES_LISTED) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def _squeezed(name: str) -> str:
    return folded(name).replace(" ", "")
