import json
import struct
import zlib
from typing import Annotated

import numpy as np
import pytest

from chaintree import DamagedModel, NewerFormat, TooLarge
from chaintree.learn import archive
from chaintree.learn.numerics.records import F8, I2, I4, Floats, Record, dtype_of, table
from chaintree.learn.snapshot import FORMAT_VERSION, Snapshot


class Inner(Record):
    small: I2
    weight: F8


class Padded(Record):
    index: I4
    inner: Inner
    corners: Annotated[Floats, "<f4", 3]


def padded(padding=0):
    records = table(Padded, 3)
    records.view(np.uint8)[:] = padding
    records["index"], records["corners"] = [1, 2, 3], 0.25
    records["inner"]["small"], records["inner"]["weight"] = 7, -1.5
    return records


def snapshot():
    arrays = {
        "records": padded(),
        "none": table(Padded, 0),
        "strided": np.arange(12.0).reshape(3, 4).T[::2],
        "odd": np.array([True, False, True]),
        "single": np.array(5),
    }
    return Snapshot({"z": 1, "name": "größe \u0000", "seed": 2**80, "a": [0.1, None]}, arrays)


def sealed(manifest, body=b"", version=FORMAT_VERSION):
    """A file with a right checksum, whatever is in it."""
    text = manifest if isinstance(manifest, bytes) else json.dumps(manifest).encode()
    content = text + bytes(-len(text) % 8) + body
    data = archive.SIGNATURE + struct.pack("<IQQ", version, len(text), len(content) + 36) + content
    return data + struct.pack("<I", zlib.crc32(data))


def holding(*arrays):
    return {"header": {}, "arrays": arrays}


def test_a_snapshot_comes_back_equal():
    before = snapshot()
    after = archive.loads(archive.dumps(before))
    assert list(after.header.items()) == list(before.header.items())
    assert after.arrays.keys() == before.arrays.keys()
    for name, array in before.arrays.items():
        np.testing.assert_array_equal(after.arrays[name], array, strict=True)
        assert after.arrays[name].flags.aligned
    assert after.arrays["records"].dtype == dtype_of(Padded)
    assert archive.dumps(after) == archive.dumps(before)


def test_neither_padding_nor_the_order_of_arrays_changes_the_file():
    clean = Snapshot({}, {"a": padded(), "b": np.ones(1)})
    dirty = Snapshot({}, {"b": np.ones(1), "a": padded(0xAB)})
    assert clean.arrays["a"].view(np.uint8).sum() != dirty.arrays["a"].view(np.uint8).sum()
    assert archive.dumps(clean) == archive.dumps(dirty)


def test_a_file_cut_or_altered_anywhere_is_refused():
    data = archive.dumps(snapshot())
    altered = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in range(len(data))]
    for damaged in [*altered, *(data[:at] for at in range(len(data))), data + b"\n"]:
        with pytest.raises(DamagedModel):
            archive.loads(damaged)


def test_a_refusal_says_what_is_wrong():
    with pytest.raises(DamagedModel, match="not a chaintree model"):
        archive.loads(b"a,b\n1,2\n")
    with pytest.raises(DamagedModel, match="cut short"):
        archive.loads(archive.dumps(snapshot())[:-1])
    with pytest.raises(NewerFormat, match="upgrade"):
        archive.loads(sealed(b"anything", version=FORMAT_VERSION + 1))
    with pytest.raises(TooLarge, match="limit of 100 bytes"):
        archive.loads(archive.dumps(snapshot()), max_bytes=100)


def test_a_manifest_is_bounded_by_its_values_and_not_by_the_length_of_its_names(monkeypatch):
    monkeypatch.setattr(archive, "MAX_MANIFEST_VALUES", 100)
    header = {"keys": ['店,[{:"\\' * 200] * 50}
    assert archive.loads(archive.dumps(Snapshot(header, {}))).header == header
    assert archive.loads(sealed({"header": header, "arrays": []})).header == header
    with pytest.raises(TooLarge, match="limit of 100 values"):
        archive.loads(archive.dumps(Snapshot({"keys": [""] * 101}, {})))


def test_a_file_made_by_hand_is_read():
    data = sealed(holding(["a", "<f8", [1]]), struct.pack("<d", 2.5))
    assert archive.loads(data).arrays["a"].tolist() == [2.5]


@pytest.mark.parametrize(
    "manifest",
    [
        b"\xff",
        b"[" * 100_000,
        b'{"header": {"n": NaN}, "arrays": [["a", "<f8", [1]]]}',
        b'{"header": {"n": 1e999}, "arrays": [["a", "<f8", [1]]]}',
        [],
        {"header": [], "arrays": [["a", "<f8", [1]]]},
        holding(),
        holding(["a", "<f8", [2]]),
        holding(["a", "<f8", [-1]]),
        holding(["a", "<f8", [1.0]]),
        holding(["a", "<f8", [2**40]]),
        holding(["a", "<f8", [2**70]]),
        holding(["a", "<f8", [2**61, 8]]),
        holding(["a", "<f8", [0]], ["a", "<f8", [1]]),
        holding([1, "<f8", [1]]),
        holding(["a", "|O", [1]]),
        holding(["a", {"fields": [["f", "|O", []]], "aligned": True}, [1]]),
        holding(["a", {"fields": [["f", "<f8", [2**40]]], "aligned": True}, [1]]),
        holding(["a", {"fields": [], "aligned": True}, [2**50]], ["b", "<f8", [1]]),
    ],
    ids=lambda manifest: str(manifest)[-50:],
)
def test_a_manifest_that_lies_is_refused_whatever_its_checksum(manifest):
    with pytest.raises(DamagedModel, match="manifest"):
        archive.loads(sealed(manifest, bytes(8)))


def test_objects_are_never_written():
    with pytest.raises(TypeError, match="cannot be stored"):
        archive.dumps(Snapshot({}, {"a": np.array([None])}))
