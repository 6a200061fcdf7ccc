"""A snapshot as a store wants it: nodes by path, series by key, and one blob for the rest."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np

from chaintree.errors import DamagedModel
from chaintree.learn import archive
from chaintree.learn.experts import grove
from chaintree.learn.paper.paths import layout_of_cells
from chaintree.learn.snapshot import (
    SERIES_ARRAY,
    SERIES_SIZES,
    Arrays,
    Layout,
    Snapshot,
    split_series,
)

_HOMES = ".homes"


class Pieces(NamedTuple):
    state: bytes
    nodes: dict[str, bytes]  # a path, and the records of the nodes at it or just below it
    series: Mapping[str, bytes] = {}  # a forecaster's, by key


def to_pieces(snapshot: Snapshot) -> Pieces:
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
    series: dict[str, bytes] = {}
    if SERIES_ARRAY in arrays:
        # Views, as a copy of many series would double the memory that a checkpoint takes.
        rows: list[Any] = (
            list(split_series(arrays))
            if SERIES_SIZES in arrays
            else [row.data for row in arrays[SERIES_ARRAY]]
        )
        series = dict(zip(snapshot.header["series"]["keys"], rows, strict=True))
        arrays[SERIES_ARRAY], header["series"] = arrays[SERIES_ARRAY][:0], _checksum(series)
    state = archive.dumps(Snapshot({**snapshot.header, "pieces": header}, arrays))
    return Pieces(state, nodes, series)


def from_pieces(pieces: Pieces) -> Snapshot:
    header, arrays = archive.loads(pieces.state)
    about = header.pop("pieces")
    if _checksum(pieces.nodes) != about["checksum"]:
        raise DamagedModel("some of the model's nodes are missing or altered")
    if _checksum(pieces.series) != about.get("series", 0):
        raise DamagedModel("some of the model's series are missing or altered")
    if pieces.series:
        joined = b"".join([pieces.series[key] for key in header["series"]["keys"]])
        shape = (-1,) if SERIES_SIZES in arrays else (len(pieces.series), -1)
        arrays[SERIES_ARRAY] = np.frombuffer(joined, np.uint8).reshape(shape)
    paths = sorted(pieces.nodes)
    for group in about["groups"]:
        values = [pieces.nodes[path] for path in paths if path.startswith(group["prefix"])]
        starts = np.zeros(len(values), int)
        for name in group["arrays"]:
            home, dtype = arrays.pop(name + _HOMES), arrays[name].dtype
            ends = starts + np.bincount(home, minlength=len(values)) * dtype.itemsize
            spans = zip(values, starts.tolist(), ends.tolist(), strict=True)
            packed = np.frombuffer(b"".join([value[a:b] for value, a, b in spans]), np.uint8)
            records = np.empty((len(home), dtype.itemsize), np.uint8)
            records[np.argsort(home, kind="stable")] = packed.reshape(records.shape)
            arrays[name], starts = records.reshape(-1).view(dtype), ends
    return Snapshot(header, arrays)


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
