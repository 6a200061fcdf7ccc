"""What an expert is given: to be made, to forecast, and to learn."""

from typing import NamedTuple

from chaintree.learn.numerics.records import Floats
from chaintree.learn.series.history.series import History
from chaintree.learn.series.terms.example import Example
from chaintree.learn.spec import Spec

# A group is a bucket of distances, with or without the covariates.
INFORMED, BLIND = range(2)
KINDS = 2


class Shape(NamedTuple):
    spec: Spec
    groups: int
    numeric: int | None  # covariates that have terms; None if there is no covariate of any kind
    categories: list[bool]  # whether each of a row's inputs is one


class Case(NamedTuple):
    history: History
    example: Example
    group: int
    width: int  # the terms that apply
    inputs: Floats  # to a grove: the calendar, the series' features and the covariates
    spare: Floats


class Label(NamedTuple):
    target: float  # on the scale of advice
    value: float  # in the series' unit
    weight: float
    worth: float  # that weight, less for an example whose error others share
    tolerance: float  # a factor on the size from which an error is taken for wild
    # An expert with room for so many examples, or rows, should keep this one.
    rank: float
    row_rank: float
