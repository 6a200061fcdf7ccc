"""Rows that were predicted, and what more can be asked of them before the model learns again."""

from collections.abc import Sequence

from chaintree.learn.explanations import Explanations, predictions_needed
from chaintree.learn.forecasts import Forecasts, IntervalSource
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.rounds import Forecast

# What explaining may cost in one request: a few seconds. A prediction costs about as much as its
# features and this many more.
MOST_EXPLAINED_CELLS, CELLS_FOR_A_PREDICTION = 10_000_000, 32


class Predictions(Forecasts):
    def __init__(self, forecasts: Table[Forecast], source: IntervalSource, values: Floats) -> None:
        super().__init__(forecasts, source)
        self.values = values  # the rows, encoded

    def by_level(self, levels: Sequence[float]) -> list[dict[str, float | None]]:
        """Each row's quantiles, as {"0.1": y}. They are None while too few rows are known."""
        forecasts, source = self._forecasts, self._scores
        columns = source.quantiles(forecasts, list(levels)).T.tolist()
        named = dict(zip(map(str, levels), columns, strict=True))
        return [
            {level: ys[row] if ys[row] == ys[row] else None for level, ys in named.items()}
            for row in range(len(forecasts))
        ]


def explaining_fault(rows: int, features: int) -> str | None:
    """Why so many rows are too many for one request, if they are. One never is."""
    cost = predictions_needed(features) * (features + CELLS_FOR_A_PREDICTION)
    if rows <= (most := max(MOST_EXPLAINED_CELLS // cost, 1)):
        return None
    return (
        f"explain: with {features:,} features, the limit is {most:,} rows in a request. "
        "Send fewer at a time"
    )


def effects_by_row(explained: Explanations) -> list[dict[str, float]]:
    effects, rows = explained.effects, range(len(explained.baseline))
    return [{name: each[row] for name, each in effects.items()} for row in rows]
