"""Revision 2 to 3: what a forecaster's series teach together. This runs after `series_3`.

Its counts, reported errors, events and all that it knew of the covariates are kept. What it had
learned of the lags was relative to Holt-Winters filters, whose place the prior has taken. So those
weights start again from the prior, as do the residual grove and the intervals.
"""

from typing import Any

import numpy as np

from chaintree.errors import DamagedModel
from chaintree.learn.migrations.fields import copy_by_name
from chaintree.learn.mixing.ml_poly import WARM_UP
from chaintree.learn.numerics.records import is_finite, resized
from chaintree.learn.series import named
from chaintree.learn.series.ensemble import allocation, mixture, storage
from chaintree.learn.series.ensemble.state import Shared
from chaintree.learn.series.experts import pooled
from chaintree.learn.series.experts.case import KINDS, Shape
from chaintree.learn.series.experts.table import EXPERTS
from chaintree.learn.series.experts.versions import LIVE
from chaintree.learn.series.terms.example import FIRST_NUMERIC, LAG_TERMS
from chaintree.learn.snapshot import Arrays, Snapshot
from chaintree.learn.spec import Spec

# Of revision 2: the groups in a bucket, the first term of the covariates, and their expert's place.
_GROUPS, _FIRST_TERM, _COVARIATES = 4, 40, 6
_GROVES = {"covariate_grove": "", "covariate_copies": ".copies"}
_DROPPED = ("shared.", "residual_grove.", "residual_copies.", *(f"{name}." for name in _GROVES))
# A numeric covariate's terms were about this many times as large.
_LEVER = 2.0
# The old shares count in the new mixture for about so many rows.
_SHARES_WORTH = 100.0
_TRUSTED_ROWS = 1000.0


def migrate(snapshot: Snapshot) -> Snapshot:
    header, arrays = snapshot
    if "series" not in header:
        return snapshot
    repairs: list[str] = []
    try:
        carried = _ensemble(Spec.model_validate(header["spec"]), arrays, repairs)
    except (LookupError, TypeError, ValueError) as error:
        raise DamagedModel("the model is inconsistent: it is not of revision 2") from error
    if repairs:
        named_before = header.get("started_afresh", [])
        header = {**header, "started_afresh": [*named_before, *dict.fromkeys(repairs)]}
    kept = {name: array for name, array in arrays.items() if not name.startswith(_DROPPED)}
    return Snapshot(header, kept | carried)


def _ensemble(spec: Spec, old: Arrays, repairs: list[str]) -> Arrays:
    grid: Any = old["timing"]["grid"]
    sources: Any = old["shared.sources"].copy()
    shared, head = allocation.create(spec, grid), old["shared.head"]
    spreads = old["shared.spreads"].copy()
    copy_by_name(shared.head, head)["grid"] = grid
    copy_by_name(shared.by_steps, old["shared.by_steps"])
    for events in shared.events:
        copy_by_name(events, head["events"][0])
    for part in (shared.head, shared.by_steps, shared.events, sources, spreads):
        if not is_finite(part):
            _zero_what_overflowed(part)
            repairs.append("some of the pooled errors and means")
    grove = {
        f"experts.covariates{_GROVES[owner]}.{field}": array
        for owner, _, field, array in ((*name.partition("."), array) for name, array in old.items())
        if owner in _GROVES
    }
    if not all(is_finite(array) for name, array in grove.items() if not name.endswith(".inputs")):
        grove = {}
        repairs.append("the covariates' grove")
    line = pooled.create(
        Shape(spec, len(shared.groups), len(spreads) if len(sources) else None, [])
    )
    if is_finite(old["shared.weights"]) and is_finite(head["table_mixture"]):
        _carry_weights(shared, line, old)
    else:
        repairs.append("the pooled weights")
    arrays = storage.save(shared._replace(sources=sources, spreads=spreads))
    # A grove that is not saved under its name starts afresh, for the model's own inputs.
    names = ["line", *(["covariates"] if grove else [])]
    kept = {name: array for name, array in arrays.items() if not name.startswith("experts.")}
    return kept | pooled.save(line, "experts.line") | grove | named.save_names(names, "experts")


def _carry_weights(shared: Shared, line: pooled.State, old: Arrays) -> None:
    places = {name: place for place, name in enumerate(EXPERTS)}
    for group in range(0, len(shared.groups) if len(old["shared.sources"]) else 0, KINDS):
        before = _GROUPS * (group // KINDS)
        weights, rows = old["shared.weights"][LIVE, before], old["shared.groups"]["rows"][before]
        covariates = weights["lines"][0, _FIRST_TERM:]
        line.weights[:, group, LAG_TERMS:] = resized(covariates, line.weights.shape[2] - LAG_TERMS)
        line.weights[:, group, FIRST_NUMERIC:] *= _LEVER
        shares = np.zeros(len(places))
        shares[places["covariates"]] = weights["experts"][_COVARIATES]
        shares[places["line"]] = 1 - weights["experts"][_COVARIATES]
        if not group and "labels" in old:  # a lone series, with its table learner
            ours, theirs = old["shared.head"]["table_mixture"]["weight"][0]
            shares *= ours
            shares[places["auto"]] = theirs
        # Revision 2 trusted its own weights wholly, however few rows they rested on.
        mixtures, worth = shared.mixtures, _TRUSTED_ROWS * float(rows > 0) + float(rows)
        shared.shares[:, group] = mixtures["weight"][group] = shares
        mixtures["regret"][group] = shares * np.sqrt(_SHARES_WORTH)
        mixtures["variance"][group], mixtures["rows"][group] = _SHARES_WORTH, WARM_UP
        shared.groups["worth"][group] = worth
        shared.weights["trust"][:, group] = worth / (worth + mixture.HALF_TRUSTED_IF_INFORMED)


def _zero_what_overflowed(array: Any) -> None:
    for name in array.dtype.names or ():
        _zero_what_overflowed(array[name])
    if array.dtype.kind == "f":
        array[~np.isfinite(array)] = 0
