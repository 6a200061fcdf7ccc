import os
import random
import tempfile
import tracemalloc

import pytest

from chaintree.service.spool import IN_MEMORY_BYTES, Spool

DRAW = random.Random(0)
VALUES = {f"key {n}": DRAW.randbytes(DRAW.choice([0, 1, 100_000])) for n in range(150)}


def test_what_is_put_in_comes_back_in_order_and_little_of_it_is_in_memory():
    spool = Spool()
    tracemalloc.start()
    spool.update((key, memoryview(value)) for key, value in VALUES.items())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.2 * IN_MEMORY_BYTES < sum(map(len, VALUES.values())) / 3
    spool["key 149"] = VALUES["key 149"]  # as when a scan gives a field twice
    assert list(spool.items()) == list(VALUES.items())


@pytest.mark.parametrize("disk", ["read-only", "full"])
def test_a_disk_that_takes_too_little_loses_nothing(monkeypatch, tmp_path, disk):
    write = os.pwrite
    if disk == "read-only":
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    else:
        monkeypatch.setattr(
            os, "pwrite", lambda file, data, at: write(file, data[: max(250_000 - at, 0)], at)
        )
    spool = Spool()
    spool.update(VALUES)
    assert dict(spool) == VALUES
