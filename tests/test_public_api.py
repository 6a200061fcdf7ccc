"""The public surface is a promise: changing it means changing this file."""

import subprocess
import sys

import pytest

import chaintree

METHODS = {
    "update",
    "update_many",
    "predict",
    "predict_many",
    "explain_one",
    "served",
    "anomalies",
    "forget",
    "forecast",
    "series",
    "create",
    "models",
    "describe",
    "metrics",
    "delete",
    "export",
    "restore",
}
ERRORS = {
    "ChaintreeError",
    "Conflict",
    "DamagedModel",
    "Forbidden",
    "InvalidInput",
    "NewerFormat",
    "NotFound",
    "TooLarge",
    "Unauthorized",
    "Unavailable",
}


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_package_exports_exactly_these_names():
    others = {"AsyncClient", "ChaintreeWarning", "Client", "Regressor", "backtest"}
    assert set(chaintree.__all__) == others | ERRORS
    assert set(chaintree.__all__) <= public(chaintree)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="Classifier"):
        _ = chaintree.Classifier


def test_the_errors_are_one_tree():
    assert all(issubclass(getattr(chaintree, name), chaintree.ChaintreeError) for name in ERRORS)


def test_both_clients_have_exactly_these_methods():
    assert public(chaintree.Client) == {*METHODS, "close"}
    assert public(chaintree.AsyncClient) == {*METHODS, "aclose"}


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import chaintree", {"numba", "httpx"}),
        ("from chaintree import AsyncClient, Client", {"numba"}),
    ],
)
def test_an_import_loads_no_more_than_it_needs(statement, unwanted):
    program = f"{statement}; import sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "chaintree" in loaded
    assert not loaded & {"fastapi", "starlette", "redis", *unwanted}
