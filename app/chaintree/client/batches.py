"""Callers' rows, checked and sent in batches that the service accepts."""

import re
import secrets
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple, TypeVar
from uuid import UUID

import httpx
import orjson
from pydantic import BaseModel, ValidationError

from chaintree.client.exchange import Call, Plan, exchange
from chaintree.errors import ChaintreeError, InvalidInput, TooLarge
from chaintree.intake.rows import plain_number, plain_row, plain_value
from chaintree.intake.settings import quantile_levels
from chaintree.learn.observation import Observation, invalid_input

M = TypeVar("M", bound=BaseModel)
Given = Mapping[str, Any] | BaseModel

# Rows checked between two chances for an event loop's other tasks to run.
ROWS_AT_A_STRETCH = 1000
_ROW_NUMBER = re.compile(r"\b(observations\[|[Rr]ow )(\d+)")


class Policy(NamedTuple):
    retries: int
    batch_rows: int
    batch_bytes: int


def plain(given: object) -> object:
    """A row's fields in JSON's own types, for validation to judge."""
    if not isinstance(given, Mapping):
        return given
    return {field: _CONVERSIONS.get(field, plain_value)(value) for field, value in given.items()}


def plain_id(id: object) -> object:
    """A table's keys are often whole numbers or UUIDs, and the service takes text."""
    is_key = isinstance(id, Integral | UUID) and not isinstance(id, bool)
    return str(id) if is_key else plain_value(id)


def _plain_label(y: object) -> object:
    return None if plain_value(y) is None else plain_number(y)


_CONVERSIONS: dict[str, Callable[[Any], object]] = {
    "x": plain_row,
    "y": _plain_label,
    "quantiles": lambda levels: None if levels is None else quantile_levels(levels),
    "weight": plain_number,
    "id": plain_id,
}


def new_id() -> str:
    return secrets.token_urlsafe(12)


def fields_of(row: BaseModel, policy: Policy) -> dict[str, object]:
    """What is sent of a checked row. An update that may be retried always has an id."""
    fields = {name: value for name, value in vars(row).items() if value is not None}
    # Defaults are left out, so that a service that does not know a field takes the row.
    for name, default in (("weight", 1), ("skip_unknown", False), ("explain", False)):
        if fields.get(name) == default:
            del fields[name]
    if isinstance(row, Observation):
        if not row.has_y:
            del fields["y"]
        elif row.y is None:
            fields["y"] = None
        if policy.retries and row.id is None:
            fields["id"] = new_id()
    return fields


def encoded(
    shape: type[M], rows: Iterable[Given], policy: Policy, gaps: dict[int, bool] | None = None
) -> Plan[list[bytes]]:
    """Every row as JSON. All are checked before any is sent, so a bad one changes nothing.

    `gaps` gains the number of each row with no number for its label, and whether it has a null.
    """
    if isinstance(rows, Mapping | str) or hasattr(rows, "columns"):
        raise InvalidInput(
            'observations: should be a list of rows, each with its features under "x". '
            'From a pandas frame: [{"x": x} for x in frame.to_dict("records")]'
        )
    texts: list[bytes] = []
    faults: list[dict[str, Any]] = []
    for number, given in enumerate(rows):
        try:
            row = given if isinstance(given, shape) else shape.model_validate(plain(given))
            texts.append(orjson.dumps(fields := fields_of(row, policy)))
            if gaps is not None and fields.get("y") is None:
                gaps[number] = "y" in fields
        except ValidationError as error:
            found = error.errors(include_input=False, include_url=False)
            faults += [{**fault, "loc": (number, *fault["loc"])} for fault in found]
        if (number + 1) % ROWS_AT_A_STRETCH == 0:
            yield 0.0
    if faults:
        raise invalid_input(faults, "observations")
    return texts


def fits_one_batch(rows: list[bytes], policy: Policy) -> bool:
    return len(rows) <= policy.batch_rows and 2 * sum(map(len, rows)) <= policy.batch_bytes


def in_batches(
    path: str,
    envelope: Mapping[str, object],
    rows: list[bytes],
    read: Callable[[httpx.Response], M],
    policy: Policy,
) -> Plan[list[M]]:
    """Send the rows in order, in at least one request, and give each request's answer."""
    head = orjson.dumps(envelope)[:-1] + b',"observations":['
    answers: list[M] = []
    start, most_rows = 0, policy.batch_rows
    while start < len(rows) or not answers:
        batch = _within(rows[start : start + most_rows], policy.batch_bytes - len(head))
        call = Call("POST", path, head + b",".join(batch) + b"]}")
        try:
            answers.append(read((yield from exchange(call, policy.retries))))
            start += len(batch)
        except ChaintreeError as error:
            if not isinstance(error, TooLarge) or error.rows or len(batch) <= 1:
                _count_from(start, error)
                raise
            most_rows = len(batch) // 2  # this service's limits are lower than the defaults
    return answers


def _within(rows: list[bytes], room: int) -> list[bytes]:
    for count, row in enumerate(rows):
        room -= len(row) + 1
        if count and room <= 0:
            return rows[:count]
    return rows


def _count_from(start: int, error: ChaintreeError) -> None:
    """Make an error about one batch speak of the caller's own row numbers."""
    if start:
        error.rows = [start + row for row in error.rows]
        message = _ROW_NUMBER.sub(lambda found: f"{found[1]}{start + int(found[2])}", str(error))
        error.args = (f"{message} (the first {start:,} rows had been accepted)",)
