"""A snapshot as one file: the same bytes for `Regressor.save`, an export and a checkpoint.

    signature, format version, the manifest's length, the file's length
    manifest    JSON: the snapshot's header, and each array's name, type and shape
    arrays      their bytes in the order of their names, each padded to a multiple of 8
    CRC-32      of all that comes before it

The first and last lines hold for every version to come, so a newer file is told from a damaged one.
Nothing is compressed or pickled: reading a file runs none of it, and allocates no more than it has.

>>> snapshot = Snapshot({"n": 3}, {"theta": np.arange(3.0)})
>>> loads(dumps(snapshot))
Snapshot(header={'n': 3}, arrays={'theta': array([0., 1., 2.])})
"""

import json
import math
import re
import struct
import zlib
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chaintree.errors import DamagedModel, NewerFormat, TooLarge
from chaintree.learn.snapshot import FORMAT_VERSION, Arrays, Snapshot

# As in PNG, these bytes show up a transfer that changed line ends or dropped the eighth bit.
SIGNATURE = b"\x89chaintree\r\n"
MAX_BYTES = 2**32
# A parsed value costs tens of bytes however short its text, so it is values that are bounded, and
# not the length of names. This is room for the most series that a spec may ask for.
MAX_MANIFEST_VALUES = 2**26

_PREAMBLE = struct.Struct(f"<{len(SIGNATURE)}sIQQ")
_CHECKSUM = struct.Struct("<I")
_ALIGNMENT = 8
_STRING = re.compile(rb'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
# Plain numbers only: an array of objects would be a list of addresses.
_SCALARS = frozenset(np.dtype(code).newbyteorder("<").str for code in "?bBhHiIqQefd")


def dumps(snapshot: Snapshot) -> bytes:
    """The file for a snapshot. Equal snapshots give equal bytes."""
    arrays = sorted(snapshot.arrays.items())
    listed = [[name, _describe(array.dtype), array.shape] for name, array in arrays]
    contents = {"header": snapshot.header, "arrays": listed}
    manifest = json.dumps(
        contents, separators=(",", ":"), allow_nan=False, ensure_ascii=False
    ).encode(errors="surrogatepass")
    parts: list[Any] = []
    for part in (manifest, *(_bytes_of(array) for _, array in arrays)):
        parts += [part, bytes(-len(part) % _ALIGNMENT)]
    length = _PREAMBLE.size + sum(map(len, parts)) + _CHECKSUM.size
    parts.insert(0, _PREAMBLE.pack(SIGNATURE, FORMAT_VERSION, len(manifest), length))
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return b"".join([*parts, _CHECKSUM.pack(checksum)])


def loads(data: bytes, max_bytes: int = MAX_BYTES) -> Snapshot:
    """The snapshot in a file. Its arrays are read-only views of `data`."""
    if len(data) > max_bytes:
        raise TooLarge(f"the model's file is over the limit of {max_bytes:,} bytes")
    manifest_length = _check_envelope(data)
    body = memoryview(data)[_PREAMBLE.size : -_CHECKSUM.size]
    if _has_too_many_values(body[:manifest_length]):
        raise TooLarge(f"the model's manifest is over the limit of {MAX_MANIFEST_VALUES:,} values")
    try:
        manifest = str(body[:manifest_length], errors="surrogatepass")
        contents = json.loads(manifest, parse_float=_finite, parse_constant=_finite)
        if not isinstance(contents["header"], dict):
            raise TypeError("the header is not an object")
        arrays = _read_arrays(contents["arrays"], body[_padded(manifest_length) :])
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise DamagedModel("the model's file does not hold what its manifest lists") from error
    return Snapshot(contents["header"], arrays)


def _check_envelope(data: bytes) -> int:
    """Return the manifest's length, if the file is ours, whole, unaltered and not too new."""
    if not data or not SIGNATURE.startswith(data[: len(SIGNATURE)]):
        raise DamagedModel("this is not a chaintree model: use a file that save or export wrote")
    if len(data) < _PREAMBLE.size + _CHECKSUM.size:
        raise DamagedModel("the model's file is cut short")
    _, version, manifest_length, length = _PREAMBLE.unpack_from(data)
    if len(data) != length:
        fault = "is cut short" if len(data) < length else "is too long"
        raise DamagedModel(f"the model's file {fault}: {len(data):,} bytes, not {length:,}")
    (checksum,) = _CHECKSUM.unpack_from(data, length - _CHECKSUM.size)
    if zlib.crc32(memoryview(data)[: -_CHECKSUM.size]) != checksum or version < 1:
        raise DamagedModel("the model's file is damaged: its checksum does not match")
    if version > FORMAT_VERSION:
        raise NewerFormat(
            f"the model's file has format {version}, and this version of chaintree reads up to "
            f"{FORMAT_VERSION}: upgrade chaintree"
        )
    return int(manifest_length)


def _has_too_many_values(manifest: memoryview) -> bool:
    if len(manifest) <= MAX_MANIFEST_VALUES:
        return False
    # Each value follows one of these marks.
    structure = _STRING.sub(b"", manifest)
    return sum(map(structure.count, b",:[{")) > MAX_MANIFEST_VALUES


def _read_arrays(listed: Any, body: memoryview) -> Arrays:
    arrays: Arrays = {}
    offset = 0
    for name, description, shape in listed:
        if not isinstance(name, str) or name in arrays:
            raise ValueError("an array has no name of its own")
        if min(shape, default=0) < 0:
            raise ValueError("an array has a negative length")
        # Numpy refuses a shape that reaches beyond the buffer.
        array = np.ndarray(tuple(shape), _dtype(description), body[offset:])
        arrays[name] = array
        offset += _padded(array.nbytes)
    if offset != len(body):
        raise ValueError("bytes are left over")
    return arrays


def _describe(dtype: np.dtype[Any]) -> Any:
    if dtype.names is None:
        if dtype.str not in _SCALARS:
            raise TypeError(f"an array of {dtype} cannot be stored")
        return dtype.str
    fields = [[name, _describe(dtype[name].base), dtype[name].shape] for name in dtype.names]
    description = {"fields": fields, "aligned": dtype.isalignedstruct}
    if _dtype(description) != dtype:
        raise TypeError(f"the fields of {dtype} are neither packed nor aligned")
    return description


def _dtype(description: Any) -> np.dtype[Any]:
    if isinstance(description, str):
        if description not in _SCALARS:
            raise ValueError("an array is not of plain numbers")
        return np.dtype(description)
    fields = [(name, _dtype(kind), tuple(shape)) for name, kind, shape in description["fields"]]
    dtype = np.dtype((np.record, np.dtype(fields, align=bool(description["aligned"]))))
    if dtype.itemsize <= 0:
        raise ValueError("a record is empty")
    return dtype


def _bytes_of(array: NDArray[Any]) -> NDArray[np.uint8]:
    """An array's bytes, with zeros between its fields, where numpy leaves whatever was there."""
    raw = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    mask = _field_mask(array.dtype)
    return raw if mask.all() else (raw.reshape(-1, len(mask)) & mask).reshape(-1)


@cache
def _field_mask(dtype: np.dtype[Any]) -> NDArray[np.uint8]:
    if dtype.fields is None:
        return np.full(dtype.itemsize, 0xFF, np.uint8)
    mask = np.zeros(dtype.itemsize, np.uint8)
    for kind, offset, *_ in dtype.fields.values():
        inner = np.tile(_field_mask(kind.base), math.prod(kind.shape))
        mask[offset : offset + kind.itemsize] = inner
    return mask


def _padded(length: int) -> int:
    return length + -length % _ALIGNMENT


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError("a number is not finite")
    return number
