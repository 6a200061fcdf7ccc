"""Which series a query is about, and which of its forecasts each goes into."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from chaintree.errors import InvalidInput, NotFound
from chaintree.learn.forecast_query import ForecastQuery, Names, names_in
from chaintree.learn.notices import listed
from chaintree.learn.numerics.records import Ints
from chaintree.learn.observation import Row, shown
from chaintree.learn.series.history.keys import Keys
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.reports.anomalies import MORE_STEPS, PAUSES

# A series with no more rows than this may have a placeholder for its date.
DOUBTFUL_ROWS = 2
# A series of weeks or longer steps has ended only past this many, or half a horizon.
LEAST_BEHIND = 6


class Selection(NamedTuple):
    keys: Keys  # of the forecasts: the series', or the totals'
    names: list[Names]  # of each forecast
    members: list[list[Names]]  # the series in each
    has_more: bool
    ended: list[Names]  # that were left out


def latest_series(panel: Panel) -> int | None:
    """The slot of a series that has got furthest, leaving aside a stray row far ahead."""
    series = panel.histories.series[: len(panel.keys.names)]
    ticks, rows = series["clock"]["tick"], series["rows"] * (series["clock"]["rows"] > 0)
    if not rows.any():
        return None
    settled = ticks[rows > DOUBTFUL_ROWS]
    reach = (settled.max() if len(settled) else np.median(ticks[rows > 0])) + panel.grid.far
    slots = np.flatnonzero((rows > 0) & (ticks <= reach))
    return int(slots[ticks[slots].argmax()])


def have_ended(panel: Panel, slots: Ints, latest: int) -> np.ndarray:
    """Whether each is far further behind the series in slot `latest` than it has been before."""
    clocks, grid = panel.histories.series["clock"], panel.grid
    ticks = np.where(clocks["rows"] > 0, clocks["tick"], clocks["tick"][latest])
    least = 2 * max(grid.short, grid.day) if grid.week else min(LEAST_BEHIND, grid.horizon // 2)
    pauses = panel.observers.series["watch"]["pause"][slots]
    # A model that has yet to see a series' pauses allows for a weekend.
    allowed = np.where(pauses > 0, PAUSES * pauses + MORE_STEPS, grid.week)
    ended: np.ndarray = ticks[latest] - ticks[slots] > np.maximum(allowed, least)
    return ended


def select(
    panel: Panel,
    query: ForecastQuery,
    latest: int | None,
    new: Collection[Names],
    after: str | None,
    limit: int | None,
) -> Selection:
    """`latest` is from `latest_series`. The `new` series, which have no rows, come last."""
    keys, by = panel.keys, query.by
    if by is not None and (stray := [name for name in by if name not in keys.features]):
        raise InvalidInput(f"by: {_no_feature(stray[0], keys)}")
    ended: list[Names] = []
    if latest is not None and (query.start is not None or by is not None):
        is_ended = have_ended(panel, np.arange(len(keys.names)), latest)
        ended = [keys.names[slot] for slot in np.flatnonzero(is_ended).tolist()]
    if query.series is not None:
        found, ended = _named(keys, query.series, new, set(ended), is_partial=by is not None)
    elif by is None and after is not None and keys.parsed(after) not in new:
        found = _without(keys.in_order(after), ended) + list(new)
        after = None
    else:
        found = _without(keys.in_order(), ended) + list(new)
    members = None
    if by is not None:
        places = [keys.features.index(name) for name in dict.fromkeys(by)]
        keys, members = Keys(list(dict.fromkeys(by))), dict[Names, list[Names]]()
        for names in found:
            members.setdefault(tuple([names[at] for at in places]), []).append(names)
        for slot, names in enumerate(members):
            keys.put(names, slot)
        found, after = keys.in_order(after), None
    if after is not None and (last := keys.parsed(after)) in found:
        found = found[found.index(last) + 1 :]
    page = found[:limit]
    parts = [[names] if members is None else members[names] for names in page]
    return Selection(keys, page, parts, len(page) < len(found), ended)


def _without(found: list[Names], ended: Iterable[Names]) -> list[Names]:
    left_out = set(ended)
    return [names for names in found if names not in left_out] if left_out else found


def _named(
    keys: Keys, asked: Sequence[Row], new: Collection[Names], ended: set[Names], is_partial: bool
) -> tuple[list[Names], list[Names]]:
    """Those found, and those left out. In a total, part of a key names all that have it."""
    found: dict[Names, None] = {}
    left_out: dict[Names, None] = {}
    indexes: dict[tuple[str, ...], dict[Names, list[Names]]] = {}
    for key in asked:
        if stray := [name for name in key if name not in keys.features]:
            raise InvalidInput(f"series: {_no_feature(stray[0], keys)}")
        features = tuple(name for name in keys.features if name in key or not is_partial)
        names = names_in(key, features)
        if len(features) == len(keys.features):
            found[names if names in new else keys.names[keys.slot_of(names)]] = None
            continue
        if features not in indexes:
            places, indexes[features] = list(map(keys.features.index, features)), {}
            for each in (*keys.in_order(), *new):
                indexes[features].setdefault(tuple([each[at] for at in places]), []).append(each)
        if names not in indexes[features]:
            raise NotFound(f"series: the model has learned no series with {listed(names)}")
        for each in indexes[features][names]:
            (left_out if each in ended else found)[each] = None
    return list(found), [names for names in left_out if names not in found]


def _no_feature(name: str, keys: Keys) -> str:
    those = ", ".join(map(shown, keys.features)) or "none"
    return f"{shown(name)} names no series; those that do: {those}"
