"""A trial's findings, for someone who has never used chaintree."""

import math
from itertools import islice

from chaintree.cli.reports.results import COMPARATORS, US, Results
from chaintree.cli.terminal import figure, indented
from chaintree.tables.cells import counted, quoted

_FEATURES_SHOWN = 10
_BAR_WIDTH = 30
_LEAST_CHANGE = 0.005  # what rounds to 1%


def describe_results(results: Results) -> list[str]:
    # One constant or line for series of all sizes is no rival worth the name.
    hindsight = [] if results.spec.series else _in_hindsight(results)
    return [*_beside_rules(results), *hindsight, *describe_importance(results)]


def _beside_rules(results: Results) -> list[str]:
    rows = [("", "RMSE", "MAE", "")]
    for name, errors in results.errors.items():
        verdict = ""
        if name != US and results.spec.loss == "squared":
            ours = results.ours_beside.get(name, results.errors[US])
            verdict = _verdict("RMSE", ours.rmse, errors.rmse)
        if errors.rows < results.errors[US].rows:
            verdict += f" (on its {counted(errors.rows, 'row')})"
        rows.append((name, figure(errors.rmse), figure(errors.mae), verdict))
    late = f", {counted(results.delay, 'row')} later" if results.delay else ""
    lines = ["", f"Each {quoted(results.target)} was predicted first and learned afterwards{late}."]
    after = f", after {counted(results.warm_up, 'row')} to warm up" if results.warm_up else ""
    if results.spec.time and not results.delay:
        own = " The simple rules use each series' own values." * bool(results.spec.series)
        lines.append(f"That is one step ahead; --steps N tests further.{own}")
    lines.append(f"Typical errors{after} (lower is better; RMSE weighs large ones more):")
    lines += indented(rows, "<>><")
    if (coverage := results.metrics["coverage"]) is not None:
        lines.append(f"  The 90% intervals held {coverage:.0%} of the values.")
    return lines


def _in_hindsight(results: Results) -> list[str]:
    metrics, loss = results.metrics, results.spec.loss
    measure = "RMSE" if loss == "squared" else f"mean {loss} loss"

    def score(total: float) -> float:
        mean = max(total, 0.0) / metrics["n"]
        return math.sqrt(mean) if loss == "squared" else mean

    ours = score(metrics["loss"])
    rows = [("", measure, ""), (US, figure(ours), "")]
    regrets = {name: metrics["regret"][name] for name in ("constant", "linear")}
    for name, regret in regrets.items():
        if regret is not None:
            theirs = score(metrics["loss"] - regret)
            rows.append((COMPARATORS[name], figure(theirs), _verdict("", ours, theirs)))
    return [
        "",
        f"Over all {counted(metrics['n'], 'row')}, from the first blind guess on, beside rules "
        "fitted with all the answers known:",
        *indented(rows, "<><"),
    ]


def _verdict(measure: str, ours: float, theirs: float) -> str:
    subject = f"{US}'s {measure} is" if measure else f"{US}'s is"
    if math.isclose(ours, theirs, rel_tol=_LEAST_CHANGE):
        return f"{subject} the same"
    if ours < theirs:
        return f"{subject} {1 - ours / theirs:.0%} lower"
    return f"{subject} {f'{ours / theirs - 1:.0%} ' if ours < 10 * theirs else 'far '}higher"


def describe_importance(results: Results) -> list[str]:
    shares = islice(results.metrics["importance"].items(), _FEATURES_SHOWN)
    labels = {results.spec.time: f"{results.spec.time} (the past and the calendar)"}
    rows = [
        (labels.get(name, name), f"{share:.0%}", "#" * round(share * _BAR_WIDTH))
        for name, share in shares
        if share >= _LEAST_CHANGE
    ]
    return ["", "The features that mattered most:", *indented(rows, "<><")] if rows else []
