"""What each covariate, and the holidays, add to the forecasts of some series."""

import numpy as np

from chaintree.learn.explanations import explain_rows
from chaintree.learn.features.columns import Column
from chaintree.learn.features.values import NUMBER
from chaintree.learn.numerics.records import Floats, Ints
from chaintree.learn.series.panel import Panel
from chaintree.learn.series.reports.horizon import Horizon, predict, repeated
from chaintree.learn.series.transforms import Transforms

HOLIDAYS = "holidays"
# A series has a usual value of its own, such as its price, where that is this many of the
# covariate's usual swings from the value that is usual for all.
OWN_SWINGS = 2.0


def effect_names(panel: Panel) -> list[str]:
    names = {column.feature for column in panel.columns} - _kept(panel)
    return sorted(names | {HOLIDAYS} if panel.spec.holidays else names)


def effects_of(
    transforms: Transforms, horizon: Horizon, values: Floats, usual: Floats
) -> dict[str, Floats]:
    """Each is [series, step]. A covariate that is not given has no effect.

    `values` are the steps' rows as they were predicted, and `usual` is the model's usual row.
    """
    panel = transforms.panel
    positions, steps = horizon.rows, horizon.walls.shape[1]
    columns, width = list(panel.columns), len(panel.columns)
    given = values[:, :width]
    usual = np.repeat(_usual_rows(panel, horizon.slots, usual), steps, axis=0)
    usual = np.where(np.isnan(given), np.nan, usual)
    if panel.spec.holidays:  # one more covariate, which is usually 0
        columns.append(Column(HOLIDAYS, NUMBER, None, None))
        given = np.column_stack([given, positions["adjustment"]["is_special"] != 0])
        usual = np.column_stack([usual, np.zeros(len(usual))])

    def predict_variants(variants: Floats, rows: Ints) -> Floats:
        own, whole = repeated(positions, rows), values[rows]
        whole[:, :width] = variants[:, :width]
        if panel.spec.holidays:
            own["adjustment"][variants[:, width] == 0] = 0
        said: Floats = predict(transforms, own, whole, rows % steps == 0)["prediction"]
        return said

    effects = explain_rows(predict_variants, given, usual, columns, _kept(panel)).effects
    return {name: np.reshape(each, horizon.walls.shape) for name, each in effects.items()}


def _kept(panel: Panel) -> set[str]:
    return {panel.spec.time or "", *panel.spec.series, *panel.spec.past_only}


def _usual_rows(panel: Panel, slots: Ints, usual: Floats) -> Floats:
    rows = np.tile(usual, (len(slots), 1))
    sources = panel.shared.sources[panel.shared.sources["numeric"] >= 0]
    known = np.flatnonzero(slots >= 0)
    if panel.spec.series and len(sources) and len(known):
        own = panel.usual_covariates(slots[known])[:, sources["numeric"]]
        cells, swings = np.ix_(known, sources["column"]), panel.shared.spreads[sources["numeric"]]
        with np.errstate(all="ignore"):
            rows[cells] = np.where(abs(own - rows[cells]) > OWN_SWINGS * swings, own, rows[cells])
    return rows
