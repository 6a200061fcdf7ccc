"""Progressive validation's findings, for someone who has never used chaintree."""

import math
from itertools import islice

from chaintree.cli.reports.validation import COMPARATORS, US, Results
from chaintree.cli.reports.wording import LEAST_CHANGE, difference
from chaintree.cli.terminal import figure, indented
from chaintree.learn.reports import Metrics
from chaintree.learn.spec import Spec
from chaintree.tables.cells import counted, quoted

_FEATURES_SHOWN = 10
_BAR_WIDTH = 30


def describe_results(results: Results) -> list[str]:
    # One constant or line for series of all sizes is no rival worth the name.
    hindsight = [] if results.spec.series else _in_hindsight(results)
    return [
        *_beside_rules(results),
        *hindsight,
        *describe_importance(results.metrics, results.spec),
    ]


def _beside_rules(results: Results) -> list[str]:
    found = results.comparison
    last_value = "the last value known" if found.delay else COMPARATORS["last_value"]
    rules = [
        (last_value, found.last_value, found.ours),
        ("the mean so far", found.mean, found.ours),
    ]
    if found.reference.n:
        rules.append((COMPARATORS["reference"], found.reference, found.ours_beside_reference))
    rows = [("", "RMSE", "MAE", ""), (US, figure(found.ours.rmse), figure(found.ours.mae), "")]
    for name, theirs, ours in rules:
        verdict = ""
        if results.spec.loss == "squared" and ours.rmse is not None and theirs.rmse is not None:
            verdict = f"{US}'s RMSE is {difference(ours.rmse, theirs.rmse)}"
        if theirs.n < found.ours.n:
            verdict += f" (on its {counted(theirs.n, 'row')})"
        rows.append((name, figure(theirs.rmse), figure(theirs.mae), verdict))
    late = f", {counted(found.delay, 'row')} later" if found.delay else ""
    lines = ["", f"Each {quoted(results.target)} was predicted first and learned afterwards{late}."]
    after = f", after {counted(found.left_out, 'row')} to warm up" if found.left_out else ""
    if results.spec.time and not found.delay:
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
            rows.append(
                (COMPARATORS[name], figure(theirs), f"{US}'s is {difference(ours, theirs)}")
            )
    return [
        "",
        f"Over all {counted(metrics['n'], 'row')}, from the first blind guess on, beside rules "
        "fitted with all the answers known:",
        *indented(rows, "<><"),
    ]


def describe_importance(metrics: Metrics, spec: Spec) -> list[str]:
    shares = islice(metrics["importance"].items(), _FEATURES_SHOWN)
    labels = {spec.time: f"{spec.time} (the past and the calendar)"}
    rows = [
        (labels.get(name, name), f"{share:.0%}", "#" * round(share * _BAR_WIDTH))
        for name, share in shares
        if share >= LEAST_CHANGE
    ]
    return ["", "The features that mattered most:", *indented(rows, "<><")] if rows else []
