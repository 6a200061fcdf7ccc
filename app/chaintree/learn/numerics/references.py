"""Large named tuples that kernels pass to each other by their address.

Numba passes a tuple as all the words of all its arrays. For a forecaster's state that is hundreds
of arguments to each call, which take much of the time to compile.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer, signature
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    overload,
    register_model,
)

T = TypeVar("T")


def by_reference(state: T) -> T:
    """Reads as the tuple does, for as long as the caller runs. So do plain tuples within it."""
    return state


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, referent: Any) -> None:
        self.referent = referent
        super().__init__(f"Reference({referent})")

    @property
    def key(self) -> Any:
        return self.referent

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return "Reference", ()

    def member(self, place: int) -> Any:
        kind = self.referent.types[place]
        return _Reference(kind) if isinstance(kind, types.BaseAnonymousTuple) else kind


@register_model(_Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.referent).get_value_type().as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def _address(_typing: object, state: Any) -> Any:
    def emit(_context: object, builder: Any, _signature: object, given: Any) -> Any:
        return cgutils.alloca_once_value(builder, given[0])

    return _Reference(state)(state), emit


overload(by_reference, inline="always")(lambda state: lambda state: _address(state))


@infer_getattr
class _Field(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.member(kind.referent.fields.index(name))


@infer
class _Item(AbstractTemplate):  # type: ignore[misc]
    key = "static_getitem"

    def generic(self, given: Any, _named: object) -> Any:
        kind, place = given
        return signature(kind.member(place), *given) if isinstance(kind, _Reference) else None


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: _Reference, address: Any, name: str) -> Any:
    return _member(context, builder, kind, address, kind.referent.fields.index(name))


@lower_builtin("static_getitem", _Reference, types.IntegerLiteral)  # type: ignore[untyped-decorator]
def _item(context: Any, builder: Any, called: Any, given: Any) -> Any:
    return _member(context, builder, called.args[0], *given)


def _member(context: Any, builder: Any, kind: _Reference, address: Any, place: int) -> Any:
    member, found = kind.member(place), cgutils.gep_inbounds(builder, address, 0, place)
    if isinstance(member, _Reference):
        return found
    return impl_ret_borrowed(context, builder, member, builder.load(found))
