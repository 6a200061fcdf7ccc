"""chaintree as a River regressor."""

from functools import cached_property
from typing import Any

from chaintree.adapters.settings import Settings
from chaintree.adapters.weights import learn_weighted
from chaintree.extras import needs_extra
from chaintree.regressor import Regressor
from chaintree.warner import Quiet

with needs_extra("river", "chaintree.adapters.river"):
    from river import base
    from river.utils import dataframe

__all__ = ["ChaintreeRegressor"]


class ChaintreeRegressor(Settings, base.MiniBatchRegressor):
    """An online regressor with nothing to tune. Its features need no scaling or encoding.

    The parameters are the fields of chaintree's spec. `regressor` is the `chaintree.Regressor`
    within, which has the intervals and the regrets, and can be saved for the service.

    >>> from river import datasets, evaluate, metrics
    >>> model = ChaintreeRegressor()
    >>> error = evaluate.progressive_val_score(datasets.TrumpApproval(), model, metrics.MAE())
    >>> model.regressor.n
    1001
    """

    @cached_property
    def regressor(self) -> Regressor:
        return self._new_regressor()

    def learn_one(self, x: Any, y: Any, w: float = 1.0) -> None:
        if w != 0:
            self.regressor.learn_one(x, y, weight=None if w == 1 else w)

    def predict_one(self, x: Any) -> float:
        with Quiet():
            return self.regressor.predict_one(x)

    def learn_many(self, X: Any, y: Any, w: Any = None) -> None:
        learn_weighted(self.regressor, X, y, w, "w")

    def predict_many(self, X: Any) -> Any:
        with Quiet():
            predictions: Any = self.regressor.predict_many(X)
        return dataframe.to_native_series(predictions, name=None, like=dataframe.into_frame(X))
