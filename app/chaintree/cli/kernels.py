"""Getting the kernels ready for a command: loaded from the cache, or compiled on two cores."""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext

from numba.core import event

from chaintree.cli.terminal import announce_compiling
from chaintree.learn.numerics.compiling import is_cached
from chaintree.learn.spec import Spec
from chaintree.learn.warming import warm_up

# This process works forwards, and finds in the cache what the other one has finished.
_WARM_UP = "from chaintree.learn.warming import SPECS, warm_up; warm_up({})"
_BACKWARDS, _FORECASTER = _WARM_UP.format("SPECS[::-1]"), _WARM_UP.format("SPECS[-1:]")


def ready_kernels() -> None:
    """All of them, for a service, which may be asked for any model."""
    must_compile = not is_cached()
    if must_compile:
        announce_compiling()
    with _beside(_BACKWARDS) if must_compile else nullcontext():
        warm_up()


@contextmanager
def compiling_for(spec: Spec) -> Iterator[None]:
    """For one model. A kernel is compiled when it is first called, so the unused cost nothing."""
    with ExitStack() as cleanup:

        def begin() -> None:
            announce_compiling()
            # A lone series needs the table's learner first, and then the forecaster.
            if spec.time and not spec.series:
                cleanup.enter_context(_beside(_FORECASTER))

        with event.install_listener("numba:compile", _Compilations(begin)):
            yield


class _Compilations(event.Listener):  # type: ignore[misc]
    """Numba tells of each function that it compiles, and of none that it finds in the cache."""

    def __init__(self, at_first: Callable[[], None]) -> None:
        self._at_first = [at_first]
        self._depth = 0

    def on_start(self, _event: object) -> None:
        if self._at_first:
            self._at_first.pop()()
        self._depth += 1
        gc.disable()  # an eighth of the compiler's time, for nothing

    def on_end(self, _event: object) -> None:
        self._depth -= 1
        if not self._depth:
            gc.enable()


@contextmanager
def _beside(code: str) -> Iterator[None]:
    """Run this on another core, if there is one. If it fails, this process does its work."""
    if (os.cpu_count() or 1) == 1:
        yield
        return
    silent = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", code]  # -P: import nothing from the user's folder
    with subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent) as process:
        try:
            yield
        finally:
            process.kill()
