"""The releases, taken from git history and run on this environment's dependencies.

    with release.SECOND.service(tmp_path, "--redis-url", url) as old: ...
    release.FIRST.python("from chaintree import Regressor; ...")

`python -m tests.support.release` compiles them ahead of the tests.
"""

import fcntl
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from tests.support.paths import ROOT
from tests.support.processes import START_PATIENCE, Consumer, Service
from tests.support.programs import program, skip_outside_ci

_MAIN = "from chaintree.cli.main import main; main(prog_name='chaintree')"
_WARM_UP = """
import sys
from chaintree.learn import warming
assert warming.__file__.startswith(sys.argv[1])
warming.warm_up()
"""
# Where this version keeps its kernels when it is told of no other place.
_OUR_CACHE = ROOT / "app" / "chaintree" / "learn" / "__pycache__"


class Release:
    """`refusal` is the status with which its worker answers for a model of a later version."""

    def __init__(self, commit, format, refusal):
        self.commit = commit
        self.format = format
        self.refusal = refusal
        self._home = ROOT / ".tools" / f"release-{commit}"

    def __repr__(self):
        return f"format {self.format}"

    def service(self, folder, *arguments, **details):
        return Service(folder, *arguments, program=self.command, **details)

    def consumer(self, folder, *arguments, **details):
        return Consumer(folder, *arguments, program=self.command, **details)

    def cli(self, *arguments, **details):
        """Run its command line. Keywords are those of `subprocess.run`."""
        return _run([*self.command, *arguments], **details)

    def python(self, code, *arguments, **details):
        """What this code prints when `chaintree` is the release."""
        done = _run([*self.interpreter, "-c", code, *arguments], **details)
        assert done.returncode == 0, done.stderr
        return done.stdout

    @property
    def command(self):
        """The words that run its `chaintree` command."""
        return (*self.interpreter, "-c", _MAIN)

    @cached_property
    def interpreter(self):
        """The words that start a Python whose `chaintree` is the release, compiled and ready."""
        if not self._home.is_dir():
            self._unpack()
        kernels = Path(os.environ.get("CHAINTREE_CACHE_DIR") or _OUR_CACHE)
        if self.format == 1:  # later caches are keyed by the code, so unchanged kernels are shared
            kernels /= f"kernels-{self.commit}"
        settings = (f"PYTHONPATH={self._home / 'app'}", f"CHAINTREE_CACHE_DIR={kernels}")
        words = ("env", *settings, sys.executable, "-P")
        kernels.mkdir(parents=True, exist_ok=True)
        with (kernels / f"compiled-{self.commit}").open("a") as note:
            fcntl.flock(note, fcntl.LOCK_EX)  # another test process waits, and compiles nothing
            if not os.fstat(note.fileno()).st_size:
                done = _run([*words, "-c", _WARM_UP, self._home])
                assert done.returncode == 0, done.stderr
                note.write("done")
        return words

    def _unpack(self):
        words = [program("git"), "archive", self.commit, "app"]
        archive = subprocess.run(words, cwd=ROOT, capture_output=True, check=False)
        if archive.returncode:
            skip_outside_ci(f"the release {self.commit} is not in this checkout's git history")
        self._home.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self._home.parent) as scratch:
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(Path(scratch) / "whole", filter="data")
            with suppress(OSError):  # another run has unpacked it meanwhile
                (Path(scratch) / "whole").rename(self._home)


FIRST = Release("09dc42c", format=1, refusal=503)
SECOND = Release("0c7e85f", format=2, refusal=409)
ALL = (FIRST, SECOND)


def _run(words, **details):
    defaults = {"capture_output": True, "text": True, "timeout": START_PATIENCE}
    return subprocess.run([str(word) for word in words], check=False, **defaults | details)


if __name__ == "__main__":
    for each in ALL:
        print(f"{each} is ready: {' '.join(each.interpreter)}")
