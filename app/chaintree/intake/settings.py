"""A spec and a request for a forecast, as Python callers write them, in JSON's own types.

>>> plain_spec({"series": "shop", "seasons": (np.int64(7),), "step": timedelta(days=1)})
{'series': ['shop'], 'seasons': [7], 'step': 'P1D'}
>>> forecast_query(7, ["north", {"shop": 17}], ["shop"], None, None).series
[{'shop': 'north'}, {'shop': 17.0}]
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta, tzinfo
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter

from chaintree.errors import InvalidInput
from chaintree.intake.batches import Batch
from chaintree.intake.rows import plain_number, plain_row, plain_value, zone_name
from chaintree.learn.features.durations import Duration
from chaintree.learn.forecast_query import ForecastQuery
from chaintree.learn.forget_query import ForgetQuery
from chaintree.learn.observation import Levels, validated

if TYPE_CHECKING:
    from chaintree.intake.frames import FrameMaker

_LEVELS: TypeAdapter[list[float]] = TypeAdapter(Levels)


def plain_spec(given: Mapping[str, Any]) -> dict[str, Any]:
    """Searches over settings hand out numpy's scalars, and frames may have numbers for names."""
    spec: dict[str, Any] = _plain(given)
    if "series" in spec:
        spec["series"] = [_name(name) for name in _listed(spec["series"])]
    for field in ("seasons", "holidays"):
        if spec.get(field) is not None:
            spec[field] = _listed(spec[field])
    if isinstance(zone := spec.get("timezone"), tzinfo):
        spec["timezone"] = zone_name(zone) or str(zone)
    if "time" in spec:
        spec["time"] = _name(spec["time"])
    if isinstance(step := spec.get("step"), timedelta) and step > timedelta(0):
        spec["step"] = str(Duration(seconds=step.total_seconds()))
    return spec


def listed_keys(series: Any) -> list[Any] | None:
    """From one key, or a list or a frame of them."""
    if hasattr(series, "columns"):
        return Batch(series, "series").rows()
    return None if series is None else _listed(series)


def forecast_query(
    steps: Any,
    keys: list[Any] | None,
    features: Sequence[str],
    coverage: Any,
    quantiles: Any,
    history: Any = 0,
    *,
    start: Any = None,
    by: Any = None,
    cumulative: Any = False,
    explain: Any = False,
) -> ForecastQuery:
    """A key is a mapping, or else the value of each of the series' `features`."""
    given = {
        "steps": plain_value(steps),
        "series": None if keys is None else [_key(key, features) for key in keys],
        "coverage": plain_number(coverage),
        "quantiles": None if quantiles is None else list(map(plain_number, _listed(quantiles))),
        "history": plain_value(history),
        "start": _time(start),
        "by": None if by is None else [_name(name) for name in _plain(_listed(by))],
        "cumulative": plain_value(cumulative),
        "explain": plain_value(explain),
    }
    return validated(ForecastQuery.model_validate, given)


def forget_query(
    keys: list[Any] | None, features: Sequence[str], start: Any, end: Any
) -> ForgetQuery:
    """The keys are as for `forecast_query`, and those that are mappings may be partial."""
    series = None if keys is None else [_key(key, features) for key in keys]
    given = {"series": series, "start": _time(start), "end": _time(end)}
    return validated(ForgetQuery.model_validate, given)


def frame_maker(like: Any) -> "FrameMaker | None":
    if like is None:
        return None
    from chaintree.intake.frames import FrameMaker  # Narwhals takes a while to import

    return FrameMaker(like)


def quantile_levels(quantiles: Any) -> list[float]:
    return validated(
        _LEVELS.validate_python, list(map(plain_number, _listed(quantiles))), "quantiles"
    )


def _key(key: Any, features: Sequence[str]) -> object:
    if hasattr(key, "items"):
        return plain_row(key)
    names = key if isinstance(key, tuple | list) else [key]
    if len(names) != len(features):
        example = dict.fromkeys(features or ["shop"], "…")
        raise InvalidInput(f"series: each should be a dict of the series' features, as {example}")
    return dict(zip(features, map(plain_value, names), strict=True))


def _time(time: Any) -> object:
    """NaT is left for validation to refuse: as None it would mean that no time was given."""
    plain = plain_value(time)
    return time if plain is None else plain


def _plain(setting: Any) -> Any:
    if isinstance(setting, Mapping):
        return {str(name): _plain(value) for name, value in setting.items()}
    if isinstance(setting, list | tuple | np.ndarray):
        return [_plain(value) for value in setting]
    return setting if isinstance(setting, timedelta) else _scalar(setting)


def _scalar(setting: Any) -> Any:
    """What cannot be made plain is left for validation to name."""
    value = plain_value(setting)
    return value if isinstance(value, str | int | float) else setting


def _listed(given: Any) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping):
        return list(given)
    return [] if given is None else [given]


def _name(name: object) -> object:
    return str(name) if type(name) is int else name
