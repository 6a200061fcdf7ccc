import inspect

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from chaintree import Regressor
from chaintree.adapters.sklearn import ChaintreeRegressor
from chaintree.learn.spec import Spec
from tests.support.regressors import mixed_stream

X, Y = mixed_stream(600)


# That check shuffles the weighted rows and not the repeated ones. SGDRegressor fails it too.
ORDER_MATTERS = {"check_sample_weight_equivalence_on_dense_data": "it learns the rows in order"}


@parametrize_with_checks([ChaintreeRegressor()], expected_failed_checks=lambda _: ORDER_MATTERS)
def test_it_passes_scikit_learn_s_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_partial_fits_equal_one_fit_and_a_regressor(frame):
    regressor = Regressor(loss="absolute")
    regressor.learn_many(X, Y)
    model = ChaintreeRegressor(loss="absolute")
    model.partial_fit(frame(X[:100]), Y[:100]).partial_fit(frame(X[100:]), Y[100:])
    assert model.predict(frame(X)).tolist() == regressor.predict_many(X).tolist()
    assert model.fit(frame(X), Y).predict(frame(X)).tolist() == regressor.predict_many(X).tolist()


def test_an_array_s_columns_are_matched_to_a_frame_s_by_place():
    frame = pd.DataFrame(X)
    model = ChaintreeRegressor().fit(frame, Y)
    with pytest.warns(UserWarning, match="feature names"):
        assert model.predict(frame.to_numpy()).tolist() == model.predict(frame).tolist()


def test_it_is_searched_over_within_a_pipeline():
    scaler = make_column_transformer((StandardScaler(), ["a"]), remainder="passthrough")
    pipeline = make_pipeline(scaler, ChaintreeRegressor())
    search = GridSearchCV(pipeline, {"chaintreeregressor__seed": np.arange(2)}, cv=2)
    assert search.fit(pd.DataFrame(X), Y).best_score_ > 0.5


def test_every_setting_that_affects_learning_is_a_parameter():
    parameters = inspect.signature(ChaintreeRegressor).parameters
    assert Spec.model_fields.keys() - parameters.keys() == {"label_ttl", "files", "target"}


@pytest.mark.parametrize("form", [list, np.array])
def test_nan_beside_text_is_a_gap(form):
    rows = form([["a", 1.5], [np.nan, np.nan], ["b", 2.5]])
    features = ChaintreeRegressor().fit(rows, [1, 2, 3]).regressor_.features()
    assert [(each["rows"], each["levels"]) for each in features.values()] == [
        (2, ["a", "b"]),
        (2, []),
    ]


def test_long_ids_beside_floats_stay_apart():
    model = ChaintreeRegressor(features={0: {"type": "category"}})
    model.fit([[2**60, 0.5], [2**60 + 1, 0.5]], [1, 2])
    assert model.regressor_.features()["0"]["levels"] == [str(2**60), str(2**60 + 1)]
