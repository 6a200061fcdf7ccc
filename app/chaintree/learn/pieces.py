"""A snapshot as a store wants it: nodes by path, series by key, and one blob for the rest."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from chaintree.errors import DamagedModel
from chaintree.learn import archive
from chaintree.learn.experts import grove
from chaintree.learn.paper.paths import layout_of_cells
from chaintree.learn.snapshot import (
    FORMAT_VERSION,
    LEARNER_REVISION,
    SERIES_ARRAY,
    SERIES_SIZES,
    Arrays,
    Layout,
    Snapshot,
    joined_series,
    split_series,
)

_HOMES = ".homes"


class Pieces(NamedTuple):
    state: bytes
    nodes: dict[str, bytes]  # a path, and the records of the nodes at it or just below it
    series: Mapping[str, bytes] = {}  # a forecaster's, by key


def to_pieces(snapshot: Snapshot, series: Mapping[str, bytes] | None = None) -> Pieces:
    """`series` are a forecaster's, in the order of its keys, if its snapshot was taken apart."""
    arrays = dict(snapshot.arrays)
    nodes: dict[str, bytes] = {}
    groups = []
    for paths, homes in _layouts(snapshot.arrays):
        order = sorted(range(len(paths)), key=paths.__getitem__)
        rank = np.argsort(order).astype(np.uint32)
        parts = []
        for name, home in homes.items():
            arrays[name + _HOMES] = rank[home]
            parts.append(_cut(arrays[name], rank[home], len(paths)))
            arrays[name] = arrays[name][:0]
        ordered = [paths[index] for index in order]
        nodes.update(zip(ordered, map(b"".join, zip(*parts, strict=True)), strict=True))
        groups.append({"prefix": paths[0][0], "arrays": list(homes)})
    header = {"groups": groups, "checksum": _checksum(nodes)}
    if "series" in snapshot.header:
        if series is None:
            # Views, as a copy of many series would double the memory that they take.
            views: Iterator[Any] = split_series(arrays)
            series = dict(zip(snapshot.header["series"]["keys"], views, strict=True))
        arrays.pop(SERIES_ARRAY, None)
        arrays[SERIES_SIZES] = np.array(list(map(len, series.values())), np.int64)
        header["series"] = _checksum(series)
    state = archive.dumps(Snapshot({**snapshot.header, "pieces": header}, arrays))
    return Pieces(state, nodes, series or {})


def from_pieces(pieces: Pieces) -> Snapshot:
    (header, arrays), series = from_pieces_apart(pieces)
    return Snapshot(header, arrays if series is None else arrays | joined_series(series))


def from_pieces_apart(pieces: Pieces) -> tuple[Snapshot, Iterator[bytes] | None]:
    """The arguments of `Model.restore`. The series stay apart, unless they are to be migrated."""
    header, arrays = archive.loads(pieces.state)
    about = header.pop("pieces")
    if _checksum(pieces.nodes) != about["checksum"]:
        raise DamagedModel("some of the model's nodes are missing or altered")
    if _checksum(pieces.series) != about.get("series", 0):
        raise DamagedModel("some of the model's series are missing or altered")
    _put_back(pieces.nodes, about["groups"], arrays)
    if "series" not in header:
        return Snapshot(header, arrays), None
    states = (pieces.series[key] for key in header["series"]["keys"])
    if (header["format"], header["revision"]) == (FORMAT_VERSION, LEARNER_REVISION):
        return Snapshot(header, arrays), states
    joined = joined_series(states)
    if header["format"] == 2:  # its array is kept without its rows
        joined = {SERIES_ARRAY: joined[SERIES_ARRAY].reshape(-1, arrays[SERIES_ARRAY].shape[1])}
    return Snapshot(header, arrays | joined), None


def _put_back(nodes: dict[str, bytes], groups: list[Any], arrays: Arrays) -> None:
    paths = sorted(nodes)
    for group in groups:
        values = [nodes[path] for path in paths if path.startswith(group["prefix"])]
        starts = np.zeros(len(values), int)
        for name in group["arrays"]:
            home, dtype = arrays.pop(name + _HOMES), arrays[name].dtype
            ends = starts + np.bincount(home, minlength=len(values)) * dtype.itemsize
            spans = zip(values, starts.tolist(), ends.tolist(), strict=True)
            packed = np.frombuffer(b"".join([value[a:b] for value, a, b in spans]), np.uint8)
            records = np.empty((len(home), dtype.itemsize), np.uint8)
            records[np.argsort(home, kind="stable")] = packed.reshape(records.shape)
            arrays[name], starts = records.reshape(-1).view(dtype), ends


def _layouts(arrays: Arrays) -> list[Layout]:
    cells = [layout_of_cells(arrays)] if "tree.cells" in arrays else []
    has_groves = any(name.endswith(".groves") for name in arrays)
    return [*cells, grove.layout(arrays)] if has_groves else cells


def _cut(records: np.ndarray, home: np.ndarray, parts: int) -> list[bytes]:
    size = records.dtype.itemsize
    raw = records.view(np.uint8).reshape(-1, size)
    packed = raw.take(np.argsort(home, kind="stable"), axis=0).tobytes()
    ends = np.cumsum(np.bincount(home, minlength=parts)) * size
    return [packed[start:end] for start, end in pairwise([0, *ends.tolist()])]


def _checksum(fields: Mapping[str, bytes]) -> int:
    """A sum, as a store gives the fields back in any order."""
    return sum(crc32(value, crc32(name.encode(errors="replace"))) for name, value in fields.items())
