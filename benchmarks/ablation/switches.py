"""An `auto` in which any parts can be turned off. It is compiled once for them all, and cached.

Each part's kernel is wrapped, in this process only, in one that reads which parts are off.
"""

import sys
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from chaintree.learn.auto import advice as at
from chaintree.learn.auto import base, pipeline, screening, sleep, updating
from chaintree.learn.auto.experts import LABELS
from chaintree.learn.auto.learner import AutoLearner
from chaintree.learn.experts import nlms, rare_events
from chaintree.learn.experts.linear import leverage
from chaintree.learn.experts.linear import model as linear
from chaintree.learn.experts.residuals import history
from chaintree.learn.features.columns import Column
from chaintree.learn.mixing import ml_poly
from chaintree.learn.numerics.compiling import kernel
from chaintree.learn.numerics.records import Floats, Table
from chaintree.learn.rounds import Round
from chaintree.learn.scaling import changes
from chaintree.learn.spec import Spec

# The kernel of each mechanism, and what it returns when it does nothing.
MECHANISMS: dict[str, tuple[Any, Any]] = {
    "errors at the same hour": (history._add_to_hour, None),
    "filters of drifting effects": (nlms.learn_error, None),
    "levels' own rate of drift": (linear.adapt_level_drift, None),
    "restarts after drift": (updating._restart_after_drift, None),
    "forgiving after a restart": (ml_poly.forgive, None),
    "discounting surprises": (ml_poly._surprise_weight, 1.0),
    "believing far values": (leverage._count_right, None),
    "barring far values": (leverage._count_wrong, None),
    "codes for missing": (leverage._look_for_code, None),
    "imputing gaps": (base._strongest_gap, -1),
    "changes of level and unit": (changes.update, False),
    "doubting outliers on trial": (screening._trust, 1.0),
    "flat stretches": (screening._is_flat, False),
    "rare events": (rare_events.explain, False),
}
# Other parts read these two, so they go on working, and only their advice is left out.
_MUTED = (at.LINE, at.FIRST_GROVE + LABELS)
# `adaptive` holds the guarantee, and stays.
EXPERTS = {f"`{name}`": place for place, name in at.NAMES.items() if place != at.ADAPTIVE}
CORRECTOR, SLEEP = f"`{at.NAMES[at.RECENT_NETWORK]}`", "sleep"
# An expert is known by its place in the advice, and the others by a number after those.
PARTS = EXPERTS | {name: at.SIZE + number for number, name in enumerate([*MECHANISMS, SLEEP])}
_OFF = np.zeros(1, np.int64)  # a bit for each
_SYMBOL = "chaintree_parts_off"
_NEVER = 2**40


class Ablated(AutoLearner):
    """Call `install` first."""

    def __init__(self, spec: Spec, columns: Sequence[Column], without: Collection[str]) -> None:
        self._without = without
        super().__init__(spec)
        self.widen(columns)

    def _run(self, values: Floats, rounds: Table[Round], learning: bool) -> int:
        _OFF[0] = sum(1 << PARTS[part] for part in self._without)
        if CORRECTOR in self._without:
            self._state.corrector.head["every"] = _NEVER
        if SLEEP in self._without:
            self._state.core["sleep"]["idle"] = 0
        return super()._run(values, rounds, learning)


def install() -> None:
    """Call this once, before any model learns or predicts."""
    binding.add_symbol(_SYMBOL, _OFF.ctypes.data)
    for name, (original, neutral) in MECHANISMS.items():
        replace(original, _switched(original, neutral, PARTS[name]))
    is_awake, stand_in = sleep.is_awake, sleep.stand_in
    correct = pipeline._correct_by_autoregression

    @kernel
    def is_on(state: Any, expert: int) -> bool:
        """An expert that is off sleeps for good."""
        return is_awake(state, expert) and (expert in _MUTED or not _is_off(expert))

    @kernel
    def mute(state: Any, mixture: Any, advice: Any) -> None:
        """One that is muted says the mean of the others."""
        total, count = 0.0, 0
        for expert in range(at.BASE):
            if is_awake(state, expert) and not _is_off(expert):
                total, count = total + advice[expert], count + 1
        for expert in _MUTED:
            if _is_off(expert) and count:
                advice[expert] = total / count
        stand_in(state, mixture, advice)

    @kernel
    def correct_others(core: Any, row: Any, x: Any) -> None:
        """One that corrects the base says the base."""
        correct(core, row, x)
        for expert in range(at.BASE + 1, at.CENTRE):
            if _is_off(expert):
                row.advice[expert] = row.advice[at.BASE]
        row.advice[at.RECENT_NETWORK] = row.advice[at.RECENT_ERRORS]

    replace(is_awake, is_on)
    replace(stand_in, mute)
    replace(correct, correct_others)


def replace(original: Any, wrapped: Any) -> None:
    for name, module in list(sys.modules.items()):
        for key, value in list(vars(module).items()) if name.startswith("chaintree.") else ():
            if value is original:
                setattr(module, key, wrapped)


def _switched(original: Callable[..., Any], neutral: Any, number: int) -> Any:
    @kernel
    def switched(*arguments: Any) -> Any:
        return neutral if _is_off(number) else original(*arguments)

    return switched


@kernel
def _is_off(part: int) -> bool:
    return bool(_parts_off() >> part & 1)


@intrinsic  # type: ignore[untyped-decorator]
def _parts_off(_typing: object) -> Any:
    """Read through a symbol, as code that held this process's address could not be cached."""

    def emit(_context: object, builder: Any, _signature: object, _arguments: object) -> Any:
        return builder.load(ir.GlobalVariable(builder.module, ir.IntType(64), _SYMBOL))

    return types.int64(), emit
