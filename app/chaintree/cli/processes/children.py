"""Forked processes that cannot outlive their parent.

A fork starts with the parent's imports and kernels, so a worker is ready, or replaced, in a few
hundredths of a second. The parent must have no threads.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from typing import Self

logger = logging.getLogger(__name__)

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
# To finish the requests in hand and write the last checkpoints.
STOP_SECONDS = 25.0


class Children:
    def __init__(self, after_fork: Callable[[], None]) -> None:
        self._after_fork = after_fork
        self._started: list[BaseProcess] = []
        # Nothing is ever written: the children wait for the parent's end to close.
        self._childrens_end, self._parents_end = os.pipe()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._started:
            child.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        for child in self._started:
            child.join(max(0, deadline - time.monotonic()))
            child.kill()
            child.join()
        os.close(self._childrens_end)
        os.close(self._parents_end)

    def start(self, work: Callable[[], None]) -> BaseProcess:
        child = multiprocessing.get_context("fork").Process(target=self._run, args=[work])
        # A signal must wait until the child has dropped its parent's handlers.
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            child.start()
            self._started = [*(one for one in self._started if one.is_alive()), child]
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        return child

    def _run(self, work: Callable[[], None]) -> None:
        os.close(self._parents_end)
        self._after_fork()
        threading.Thread(target=self._exit_with_parent, daemon=True).start()
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        try:
            work()
        except Exception:
            logger.exception("The process failed.")  # through the log, which blanks secrets
            sys.exit(1)

    def _exit_with_parent(self) -> None:
        os.read(self._childrens_end, 1)
        # At once, to free the port. All that was acknowledged is in Redis already.
        os._exit(1)
