"""chaintree as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np

from chaintree.adapters.settings import Settings
from chaintree.adapters.weights import learn_weighted
from chaintree.extras import needs_extra
from chaintree.intake.batches import Batch
from chaintree.intake.rows import PLAIN_TYPES, feature_names, plain_value
from chaintree.learn.numerics.records import Floats
from chaintree.regressor import Regressor
from chaintree.warner import Quiet

with needs_extra("sklearn", "chaintree.adapters.sklearn"):
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d, validate_data

__all__ = ["ChaintreeRegressor"]


class ChaintreeRegressor(Settings, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """An online regressor with nothing to tune. Frames may hold text, dates and gaps.

    It learns the rows once, in the order given. The parameters are the fields of chaintree's spec.
    After fitting, `regressor_` is the `chaintree.Regressor` within, which has the intervals and the
    regrets, and can be saved for the service.

    >>> model = ChaintreeRegressor().fit([[0.1], [0.2]], [5, 5]).partial_fit([[0.3]], [5])
    >>> model.predict([[0.4]])
    array([5.])
    """

    regressor_: Regressor

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Start afresh, and learn these rows."""
        if self.__sklearn_is_fitted__():
            del self.regressor_
        return self.partial_fit(X, y, sample_weight)

    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn these rows after those so far."""
        if y is None:
            raise ValueError("ChaintreeRegressor requires y to be passed, but the target y is None")
        is_new = not self.__sklearn_is_fitted__()
        regressor = self._new_regressor() if is_new else self.regressor_
        X = self._checked(X, reset=is_new)
        if hasattr(sample_weight, "__array__"):
            sample_weight = np.asarray(sample_weight)
        learn_weighted(regressor, X, column_or_1d(y, warn=True), sample_weight, "sample_weight")
        if sample_weight is not None and not regressor.n:
            raise ValueError("sample_weight: at least one should be above zero")
        self.regressor_ = regressor
        return self

    def predict(self, X: Any) -> Floats:
        check_is_fitted(self)
        with Quiet():
            return self.regressor_.predict_many(self._checked(X, reset=False))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "regressor_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _checked(self, X: Any, reset: bool) -> Any:
        """`X`, with its columns named as in the first fit: scikit-learn matches them by place."""
        is_frame = hasattr(X, "columns")
        if not is_frame:
            X = check_array(_with_own_types(X), dtype=None, ensure_all_finite=False, estimator=self)
            if X.dtype == object and not {type(plain_value(v)) for v in X.flat} <= PLAIN_TYPES:
                raise TypeError("each value of the argument must be a string, a date or a number")
        validate_data(self, X, reset=reset, skip_check_array=True)
        keys = getattr(X, "column_names", X.columns) if is_frame else range(X.shape[1])
        names = feature_names(keys)
        if reset:
            self._names = names
        if names == self._names:
            return X
        return [dict(zip(self._names, row.values(), strict=True)) for row in Batch(X).rows()]


def _with_own_types(X: Any) -> Any:
    """numpy gives rows of mixed values one type: NaN beside text is "nan", and long ids merge."""
    if isinstance(X, list | tuple) and np.ndim(X) == 2:
        return np.array(X, object)
    if isinstance(X, np.ndarray) and X.dtype.kind == "U":
        return np.where(X == "nan", np.array(None), X)
    return X
