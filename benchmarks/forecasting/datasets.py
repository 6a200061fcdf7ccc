"""A folder of data sets for forecasting: an `index.json`, and a CSV file in time order for each."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray


class Dataset(NamedTuple):
    name: str
    rows: Any  # a data frame, without the target
    y: NDArray[np.float64]
    time: str
    series: list[str]
    frequency: str  # as pandas names it
    season: int
    horizon: int
    times: Any  # every step, from the first row's to the last's
    step_of: NDArray[np.intp]  # each row's
    series_of: NDArray[np.intp]

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.rows if name != self.time and name not in self.series]

    def grid(self) -> NDArray[np.float64]:
        """The labels by [step, series]; NaN where there is no row."""
        labels = np.full((len(self.times), self.series_of.max() + 1), np.nan)
        labels[self.step_of, self.series_of] = self.y
        return labels

    def steps_in(self, times: Any) -> NDArray[np.intp]:
        """The number of each time's step, or -1."""
        return np.asarray(self.times.get_indexer(_in_utc(times)))

    def series_in(self, forecasts: Any) -> NDArray[np.intp]:
        """The number of each forecast's series, which a model names in text."""
        if not self.series:
            return np.zeros(len(forecasts), np.intp)
        names = self.rows[self.series].astype(str).itertuples(index=False, name=None)
        numbers = dict(zip(names, self.series_of.tolist(), strict=True))
        return np.array(
            [numbers[n] for n in forecasts[self.series].itertuples(False, None)], np.intp
        )


def read_datasets(folder: Path, names: Sequence[str] = ()) -> list[Dataset]:
    index = json.loads((folder / "index.json").read_text())
    if unknown := set(names) - set(index):
        raise ValueError(f"{folder} has no data set named {min(unknown)}")
    return [_read(folder, name, index[name]) for name in names or index]


def _in_utc(times: Any) -> Any:
    return pd.to_datetime(times, utc=True, format="ISO8601").dt.tz_localize(None)


def _read(folder: Path, name: str, about: dict[str, Any]) -> Dataset:
    rows = pd.read_csv(folder / f"{name}.csv")
    y, time, series = (
        rows.pop(about["target"]).to_numpy(float),
        about["datetime"][0],
        about["series"],
    )
    when = _in_utc(rows[time])
    times = pd.date_range(when.min(), when.max(), freq=about["step"])
    step_of = times.get_indexer(when)
    if step_of.min() < 0 or (np.diff(step_of) < 0).any():
        raise ValueError(f"{name}: its rows should be in time order, each on a step")
    series_of = rows.groupby(series).ngroup().to_numpy() if series else np.zeros(len(y), int)
    shape = (about["step"], about["season"], about["horizon"])
    return Dataset(name, rows, y, time, series, *shape, times, step_of, series_of)
