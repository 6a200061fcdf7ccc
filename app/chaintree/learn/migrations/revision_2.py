"""Revision 1 to 2: the learners. All that was learned is carried over, so no prediction moves.

Components that are new start with no say, and earn it as rows come. The records are filled by their
fields' names from revision 2's own types: when a later revision changes one, spell it out here.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaintree.errors import DamagedModel
from chaintree.learn.auto import advice as at
from chaintree.learn.auto import extras, memory
from chaintree.learn.auto.inputs import FIRST_FEATURE
from chaintree.learn.auto.state import Core
from chaintree.learn.experts import network
from chaintree.learn.experts.forest.memory import PADDING
from chaintree.learn.experts.forest.state import Head, Tree, Usage
from chaintree.learn.experts.linear import model as linear
from chaintree.learn.experts.residuals.autoregression import OWN_TERMS
from chaintree.learn.numerics.records import Table, table
from chaintree.learn.paper.cells import Cell
from chaintree.learn.scaling import standardiser
from chaintree.learn.scaling.labels import create_labels
from chaintree.learn.scaling.target import LARGEST, ROUNDING
from chaintree.learn.snapshot import Arrays, Snapshot
from chaintree.learn.spec import Spec

Records = NDArray[Any]

# Revision 1 had this many experts on the features, and this was its refitted grove.
_EXPERTS, _REFITTED = 6, 4
# Revisions 1 and 2 had this many groves.
_GROVES = 8


def migrate(snapshot: Snapshot) -> Snapshot:
    header, old = snapshot
    try:
        with np.errstate(all="ignore"):
            spec = Spec.model_validate(header["spec"])
            new = {"labels": _labels(spec, old["gauge"]), "tree.cells": _cells(old["tree.cells"])}
            new |= _auto(spec, old) if spec.learner == "auto" else {}
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise DamagedModel("the model is inconsistent: it is not of revision 1") from error
    replaced = ("gauge", "panel", "line", "forest")
    kept = {name: array for name, array in old.items() if name.split(".")[0] not in replaced}
    return Snapshot({**header, "revision": 2}, kept | new)


def _labels(spec: Spec, gauge: Records) -> Records:
    """The floor stays as it is until the next label, so that no prediction moves."""
    labels, frame = _filled(create_labels(spec), gauge, scaler="frame"), gauge["frame"]
    scaler = labels["scaler"]
    labels["seen"], scaler["wild_labels"] = frame["rows"], frame["pressure"]
    slack = ROUNDING * (frame["high"] - frame["low"])
    least, most = (
        frame["origin"] + frame["unit"] * z for z in (frame["low"] + slack, frame["high"])
    )
    scaler["has_negative"] = (least < 0) | (frame["first"] < 0).any()
    scaler["high_label"] = np.clip(most, -LARGEST, LARGEST)
    return labels


def _cells(old: Records) -> Records:
    cells = _filled(table(Cell, len(old)), old)
    cells["weight"] = old["rows"]
    return cells


def _auto(spec: Spec, old: Arrays) -> Arrays:
    state = memory.create(spec)
    # The inputs that are no codes, which the new components read.
    numbers = np.flatnonzero(old["forest.leads"]["exact"][0] == 0).tolist()
    state = state._replace(
        core=_core(old["panel"]),
        extras=extras.widen(state.extras, numbers[FIRST_FEATURE:]),
        corrector=network.widen(state.corrector, numbers),
    )
    arrays = {name: new for name, new in memory.save(state).items() if not name.startswith("tree.")}
    for number in range(len(state.filters)):
        arrays[f"filter.{number}.weights"] = old["line.tilts"][number]
    return arrays | _line(old) | _forest(state.forest.head, state.forest.groves[:_GROVES], old)


def _core(panel: Records) -> Table[Core]:
    core, echo = memory.create_core(), panel["echo"]
    core["base_mixture"]["weight"] = core["is_table"] = 0
    mixtures = {"base_mixture": "far", "centre_mixture": "near", "loss_mixture": "tail"}
    final = {"final_mixer": "last_mixer", "final_experts": "last_experts"}
    _filled(core, panel, drift="watch", **mixtures, **final)
    core["drift"]["usual"], core["imputation"]["weights"] = panel["watch"]["calm"], 0.0
    for field in ("squares", "variance"):  # a new expert starts level with the worst
        core["base_mixture"][field][:, _EXPERTS:] = panel["far"][field].max()
    _filled(core["calibration"], panel["shift"], shift="errors", platt="calibration")
    core["regrets"] = panel["regrets"][:, :_EXPERTS].min()
    core["regrets"][:, np.r_[:_EXPERTS, at.BASE : at.SIZE]] = panel["regrets"]
    core["last_advice"] = echo["last"][:, _EXPERTS:]
    core["last_advice"][:, :_EXPERTS] = echo["last"][:, :_EXPERTS]

    residuals = _filled(core["residuals"], echo, from_last="anchored", correction=None)
    _filled(residuals["history"], echo, lags="trail")
    residuals["last_base"], residuals["last_trend"] = echo["last"][:, _EXPERTS], echo["last"][:, 0]
    # The correction has two runs of terms with one for each expert, and then the filters'.
    second, end = OWN_TERMS + at.BASE, OWN_TERMS + 2 * at.BASE
    places = np.r_[: OWN_TERMS + _EXPERTS, second : second + _EXPERTS, end : end + 2]
    fit = residuals["correction"]
    fit["weights"][0, places] = echo["correction"]["weights"][0]
    fit["covariance"][0][np.ix_(places, places)] = echo["correction"]["covariance"][0]
    return core


def _line(old: Arrays) -> Arrays:
    same = {
        f"line.{name}": old[f"line.{name}"]
        for name in ("levels", "weights", "covariance", "drifts")
    }
    terms = old["line.terms"]
    scalers = _filled(
        standardiser.create(len(terms)),
        terms,
        offset="mean",
        code="suspect",
        code_sightings="strikes",
    )
    scalers["barrier"][terms["rows"] >= terms["barred_until"]] = standardiser.FURTHEST
    scalers["record"] = terms["reach"] > standardiser.FAR_OUT
    return same | {
        "line.head": _filled(table(linear.Head), old["line.census"]),
        "line.scalers": scalers,
    }


def _forest(fresh_head: Records, groves: Records, old: Arrays) -> Arrays:
    ground, leads = old["forest.ground"], old["forest.leads"]
    head = _filled(table(Head), ground, window_limit="ring_limit", needs_room="is_cramped")
    head["longest_window"] = fresh_head["longest_window"]
    groves["first"], groves["end"] = old["forest.groves"]["first"], old["forest.groves"]["end"]
    progress = {"refits_done": "refits", "last_refit": "last_refit", "restarted_at": "refits_since"}
    for field, former in progress.items():
        groves[field][_REFITTED] = ground[former][0]
    targets = old["forest.targets"].copy()
    targets[:, _REFITTED] = old["forest.errors"]
    return {
        "forest.head": head,
        "forest.groves": groves,
        "forest.trees": _filled(table(Tree, len(old["forest.stems"])), old["forest.stems"]),
        "forest.nodes": old["forest.nodes"],
        "forest.usage": _filled(table(Usage, leads.size).reshape(leads.shape), leads),
        "forest.inputs": old["forest.inputs"],
        "forest.weights": np.ones(len(targets), np.float32),
        "forest.targets": _by_column(targets),
        "forest.links": _by_column(old["forest.links"]),
    }


def _by_column(ring: Records) -> Records:
    return np.ascontiguousarray(np.pad(ring.T, ((0, 0), (0, PADDING))))


def _filled(new: Records, old: Records, **former_names: str | None) -> Records:
    """Give `new` each field that `old` has. Of two arrays, the part that both have is copied."""
    for name in new.dtype.names or ():
        former = former_names.get(name, name)
        if former not in (old.dtype.names or ()):
            continue
        if new.dtype[name].base.names:
            _filled(new[name], old[former])
        else:
            common = tuple(map(slice, map(min, new[name].shape, old[former].shape)))
            new[name][common] = old[former][common]
    return new
