"""Arrays at a given address, so that a kernel can reach many blocks of memory through one table.

Whoever keeps the table must keep the blocks alive.

>>> block = np.arange(6.0)
>>> array_at(address_of(block) + 16, 2, np.zeros((0, 2))).tolist()
[[2.0, 3.0], [4.0, 5.0]]
"""

import ctypes
import math
from typing import Any, cast

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array

from chaintree.learn.numerics.records import A


def address_of(block: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(block))


def array_at(address: int, length: int, like: A) -> A:
    """With the type of `like`, and its shape but for the first axis."""
    shape = (int(length), *like.shape[1:])
    memory: Any = (ctypes.c_char * (like.itemsize * math.prod(shape))).from_address(int(address))
    return cast(A, np.ndarray(shape, like.dtype, memory))


def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.return_type
    length = context.cast(builder, arguments[1], signature.args[1], types.intp)
    like = context.make_array(kind)(context, builder, arguments[2])
    shape = [length, *cgutils.unpack_tuple(builder, like.shape)[1:]]
    strides = [like.itemsize]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(arguments[0], array.data.type)
    populate_array(array, data, shape, strides, like.itemsize, meminfo=None)
    return array._getvalue()


type_callable(array_at)(lambda _context: lambda address, length, like: like)
lower_builtin(array_at, types.Integer, types.Integer, types.Array)(_lower)
