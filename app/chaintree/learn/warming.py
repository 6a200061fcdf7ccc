"""Kernels are compiled, or loaded, when they are first called. This calls them all beforehand."""

import gc
from collections.abc import Sequence

from chaintree.learn.forecast_query import ForecastQuery
from chaintree.learn.model import Model
from chaintree.learn.observation import Entry, Row
from chaintree.learn.spec import Spec

# A model for each large entry. Two processes can share the work by starting at opposite ends, so
# the two that take longest to compile are first and last. A lone series would need `auto` as well.
SPECS = (Spec(), Spec(learner="adaptive"), Spec(time="t", series=["s"]))


def warm_up(specs: Sequence[Spec] = SPECS) -> None:
    was_collecting = gc.isenabled()
    gc.disable()  # an eighth of the compiler's time, for nothing
    try:
        for spec in specs:
            _exercise(Model(spec))
            if spec.time:
                _exercise_transforms(spec)
    finally:
        if was_collecting:
            gc.enable()


def _exercise(model: Model) -> None:
    rows: list[Row] = [
        {"a": float(n), "b": f"c{n}", "s": "one", "t": f"{2000 + n}-01-01"} for n in range(40)
    ]
    model.learn([Entry(x, n % 3, 0.0) for n, x in enumerate(rows)])
    model.predict([{"s": "one"}]).served(0)
    model.predict_one(rows[0], 1)
    model.doubtful(rows[:1])
    model.curve("a")
    model.metrics()
    if model.spec.time:
        model.forecast_job(ForecastQuery(steps=2, cumulative=True, coverage=0.8)).run()
        Model.restore(model.snapshot())


def _exercise_transforms(spec: Spec) -> None:
    """With a holiday of its own making, so that the `holidays` package is not loaded."""
    fields = {"step": "P1D", "aggregate": "sum", "holidays": ["XX"]}
    past_only = {"features": {"a": {"known_ahead": False}}}
    model = Model(Spec.model_validate(spec.model_dump() | fields | past_only))
    model.adopt_facts('{"settled": {"holidays": {"0": [[11, "XX", "A holiday"]]}}}')
    days = range(10, 14)
    model.learn([Entry({"a": 1.0, "s": "one", "t": f"1970-01-{day}"}, 1.0, 0.0) for day in days])
