"""Predict a number from a stream, one observation at a time, with nothing to tune."""

from importlib import import_module
from typing import TYPE_CHECKING

from chaintree.errors import (
    ChaintreeError,
    ChaintreeWarning,
    Conflict,
    DamagedModel,
    Forbidden,
    InvalidInput,
    NewerFormat,
    NotFound,
    TooLarge,
    Unauthorized,
    Unavailable,
)

if TYPE_CHECKING:
    from chaintree.client import AsyncClient, Client
    from chaintree.evaluation.library import backtest
    from chaintree.regressor import Regressor

__all__ = [
    "AsyncClient",
    "ChaintreeError",
    "ChaintreeWarning",
    "Client",
    "Conflict",
    "DamagedModel",
    "Forbidden",
    "InvalidInput",
    "NewerFormat",
    "NotFound",
    "Regressor",
    "TooLarge",
    "Unauthorized",
    "Unavailable",
    "backtest",
]

# Loaded on first use, so that the client needs no compiler and `--help` answers at once.
_HOMES = {
    "AsyncClient": "client",
    "Client": "client",
    "Regressor": "regressor",
    "backtest": "evaluation.library",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'chaintree' has no attribute {name!r}")
        return getattr(import_module(f"chaintree.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
