"""Groups of options, and the group that says how to reach a running service."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import click
from click.core import ParameterSource

F = TypeVar("F", bound=Callable[..., Any])


def together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def first_flag_given(among: Callable[[str], bool]) -> str | None:
    """The first flag on the command line whose parameter's name passes this test."""
    context = click.get_current_context()
    for option in context.command.params:
        name = option.name or ""
        if among(name) and context.get_parameter_source(name) == ParameterSource.COMMANDLINE:
            return option.opts[0]
    return None


def bundled(**kinds: type) -> Callable[[F], F]:
    """Give a command its flags as these dataclasses, whose fields are named as the flags are."""

    def decorate(command: F) -> F:
        @wraps(command)
        def call(**flags: Any) -> Any:
            bundles = {name: _filled(kind, flags) for name, kind in kinds.items()}
            return command(**bundles, **flags)

        return cast(F, call)

    return decorate


def _filled(kind: Any, flags: dict[str, Any]) -> Any:
    """Takes the flags that it uses out of `flags`."""
    nested = {each.name: each.type for each in fields(kind) if is_dataclass(each.type)}
    own = {each.name for each in fields(kind)} - nested.keys()
    values = {name: flags.pop(name) for name in own & flags.keys()}
    return kind(**values, **{name: _filled(inner, flags) for name, inner in nested.items()})


connection_options = together(
    click.option(
        "--url",
        default="http://127.0.0.1:8000",
        metavar="URL",
        envvar="CHAINTREE_URL",
        show_default=True,
        show_envvar=True,
        help="The running service.",
    ),
    click.option(
        "--token",
        metavar="TOKEN",
        envvar=["CHAINTREE_TOKEN", "CHAINTREE_READ_TOKEN"],
        show_envvar=True,
        help="Its bearer token. Unlike this option, a variable is hidden from other users.",
    ),
)
