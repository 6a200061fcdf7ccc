"""Forecasts as one flat row for each series and step, as a data frame takes them.

>>> forecast = {"key": {"shop": "a"}, "times": ["2025-03-01"], "predictions": [4.0]}
>>> forecast_rows([forecast | {"quantiles": {"0.1": [2.0]}}], "date")
[{'shop': 'a', 'date': '2025-03-01', 'prediction': 4.0, 'prediction_q0.1': 2.0}]
"""

from collections.abc import Iterable, Sequence
from typing import Any

from chaintree.learn.reports import SeriesForecast


def forecast_rows(forecasts: Iterable[SeriesForecast], time: str) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    for forecast in forecasts:
        columns: dict[str, Sequence[Any]] = {time: forecast["times"], **number_columns(forecast)}
        # Copying a dict that has all its keys costs half of building one.
        blank: dict[str, Any] = forecast["key"] | dict.fromkeys(columns)
        own = list(map(dict.copy, [blank] * len(forecast["times"])))
        for name, values in columns.items():
            for row, value in zip(own, values, strict=True):
                row[name] = value
        rows += own
    return rows


def number_columns(forecast: SeriesForecast) -> dict[str, Sequence[float | None]]:
    """A forecast's lists of numbers, by the names that they have in its flat rows."""
    columns: dict[str, Sequence[float | None]] = {"prediction": forecast["predictions"]}
    if intervals := forecast.get("intervals"):
        pairs = [ends or (None, None) for ends in intervals] if None in intervals else intervals
        columns["prediction_low"], columns["prediction_high"] = zip(*pairs, strict=True)
    for level, values in forecast.get("quantiles", {}).items():
        columns[f"prediction_q{level}"] = values
    if "baseline" in forecast:
        columns["baseline"] = forecast["baseline"]
    return columns | {f"effect_{name}": each for name, each in forecast.get("effects", {}).items()}
