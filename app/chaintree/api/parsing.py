"""From a body's bytes to a checked request, without holding up other requests for long."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import orjson
from pydantic import BaseModel, TypeAdapter, ValidationError

from chaintree.api import outline
from chaintree.api.json_text import loaded, not_json
from chaintree.api.settings import ApiSettings
from chaintree.errors import InvalidInput, TooLarge
from chaintree.learn.observation import invalid_input, validated
from chaintree.service.pacing import SLICE_SECONDS, give_way

One = TypeVar("One", bound=BaseModel)
Batch = TypeVar("Batch", bound=BaseModel)

# The bytes that are parsed and checked at one go, and the rows that are freed at one go: each
# about a third of a millisecond's work.
SLICE = 8 * 1024
ROWS_FREED = 400
# A body of so few slices still takes less than a slice may, and is not worth cutting up.
SLICES_AT_ONCE = 2
# What has too many commas and brackets for a model is refused unparsed. A row has one for each
# feature, and a spec up to five. The service applies the exact limit to the rest.
MARKS_FOR_A_DECLARED_FEATURE = 5
MARKS_TO_SPARE = 100
MARKS_FOR_KEYS = 60_000  # of 10,000 series of four features
# Once a batch is known to be bad, the search for more rows at fault stops at either of these.
MOST_FAULTS = 30_000
MOST_MARKS_AFTER_A_FAULT = 500_000

_ROWS = re.compile(rb'"observations"\s*:\s*\[')


class Parser(Generic[One, Batch]):
    """Reads the bodies of a route that takes one row or a batch of them."""

    def __init__(self, one: type[One], batch: type[Batch], rows: TypeAdapter[Any]) -> None:
        self._one = one
        self._batch = batch
        self._rows = rows

    def most_rows(self, settings: ApiSettings) -> int:
        return settings.max_batch_rows

    def most_marks(self, settings: ApiSettings) -> int:
        """The commas and brackets outside the rows."""
        return _most_marks(settings)

    async def parse(
        self, body: bytes, settings: ApiSettings, slice_seconds: float = SLICE_SECONDS
    ) -> One | Batch:
        rows = _ROWS.search(body) if len(body) > SLICE else None
        try:
            if rows:
                size = round(SLICE * slice_seconds / SLICE_SECONDS)
                if len(body) <= SLICES_AT_ONCE * size and (batch := self._whole(body, settings)):
                    return batch
                return await self._large_batch(body, rows.end(), settings, size)
            if len(body) > SLICE:
                await _check_marks(body, settings, self.most_marks(settings))
            given = _object(body)
            shape = self._batch if "observations" in given else self._one
            checked: One | Batch = validated(shape.__pydantic_validator__.validate_python, given)
            return checked
        except TooLarge:
            raise
        except InvalidInput:
            await _check_nesting(body, settings)
            raise

    def _whole(self, body: bytes, settings: ApiSettings) -> Batch | None:
        """None if anything is amiss, which is left for the careful way to name."""
        if body.count(b'"observations"') > 1:
            return None
        try:
            given = orjson.loads(body)
            batch: Batch = self._batch.__pydantic_validator__.validate_python(given)
        except ValueError:
            return None
        return batch if len(given.get("observations") or ()) <= self.most_rows(settings) else None

    async def _large_batch(
        self, body: bytes, start: int, settings: ApiSettings, size: int
    ) -> Batch:
        items = await _measured_rows(body, start, self.most_rows(settings), settings)
        end = items.ends[-1]
        outside = body[:start] + body[end:]
        await _check_marks(outside, settings, self.most_marks(settings))
        envelope = _object(outside, cut=(start, end))
        batch = validated(self._batch.model_validate, envelope)
        if envelope["observations"]:
            raise InvalidInput("observations: given twice")
        rows = await self._checked_rows(body, items, size)
        return batch.model_copy(update={"observations": rows})

    async def _checked_rows(self, body: bytes, items: outline.Items, size: int) -> list[Any]:
        """`size` is the bytes in a slice."""
        rows: list[Any] = []
        faults: list[dict[str, Any]] = []
        marks_after_a_fault = 0
        for first, after, begin in _slices(items, size):
            if len(faults) > MOST_FAULTS or marks_after_a_fault > MOST_MARKS_AFTER_A_FAULT:
                error = invalid_input(faults)
                raise InvalidInput(f"{error}. Rows from {first:,} on were not checked", error.rows)
            given = loaded(b"[%s]" % body[begin : items.ends[after - 1]], cut=(0, begin - 1))
            if not given and len(items.ends) > 1:
                raise not_json("a row is missing", begin)
            try:
                rows += self._rows.validate_python(given)
            except ValidationError as found:
                faults += _in_batch(found, first)
            if faults:
                marks_after_a_fault += sum(items.marks[first:after])
            await give_way()
        if faults:
            raise invalid_input(faults)
        return rows


async def parse(shape: type[One], body: bytes, settings: ApiSettings, more_marks: int = 0) -> One:
    """Read a body that holds no batch."""
    try:
        await _check_marks(body, settings, _most_marks(settings) + more_marks)
        return validated(shape.model_validate, _object(body))
    except InvalidInput:
        await _check_nesting(body, settings)
        raise


async def free(rows: list[Any]) -> None:
    """Empty a list that nothing else uses. Dropping 10,000 rows at once takes 10 ms."""
    while len(rows) > ROWS_FREED:
        del rows[-ROWS_FREED:]
        await give_way()


async def _measured_rows(
    body: bytes, start: int, most_rows: int, settings: ApiSettings
) -> outline.Items:
    items = await outline.items(body, start, most_rows)
    if items is None:
        raise not_json("the list of observations never closes", start - 1)
    if len(items.ends) > most_rows:
        raise TooLarge(
            f"observations: more than the limit of {most_rows:,} rows in a batch. "
            "Send them in smaller batches"
        )
    most = settings.max_features + MARKS_TO_SPARE
    if max(items.marks) > most:
        wide = [row for row, marks in enumerate(items.marks) if marks > most]
        raise _too_wide(f"observations[{wide[0]}]", settings, wide)
    return items


def _slices(items: outline.Items, size: int) -> Iterator[tuple[int, int, int]]:
    """Each slice's first row, the row after its last, and the byte at which it begins."""
    first, begin = 0, items.start
    while first < len(items.ends):
        after = max(first + 1, bisect_right(items.ends, begin + size))
        yield first, after, begin
        first, begin = after, items.ends[after - 1] + 1


def _most_marks(settings: ApiSettings) -> int:
    return MARKS_FOR_A_DECLARED_FEATURE * settings.max_features + MARKS_TO_SPARE


async def _check_marks(text: bytes, settings: ApiSettings, most_marks: int) -> None:
    if len(text) > SLICE and await outline.has_more_marks(text, most_marks):
        if most_marks > _most_marks(settings):
            raise TooLarge("series: too many keys for one request. Name fewer at a time")
        raise _too_wide("body", settings, [])


def _object(text: bytes, cut: tuple[int, int] = (0, 0)) -> dict[str, Any]:
    given = loaded(text, cut)
    if not isinstance(given, dict):
        raise InvalidInput("body: should be a JSON object; /docs has examples")
    return given


def _in_batch(error: ValidationError, first: int) -> list[dict[str, Any]]:
    return [
        {**fault, "loc": ("observations", first + int(fault["loc"][0]), *fault["loc"][1:])}
        for fault in error.errors(include_input=False, include_url=False, include_context=False)
    ]


def _too_wide(field: str, settings: ApiSettings, rows: list[int]) -> InvalidInput:
    limit = f"the limit of {settings.max_features:,} features"
    return InvalidInput(f"{field}: too many values for {limit}. Send fewer", rows)


async def _check_nesting(body: bytes, settings: ApiSettings) -> None:
    """No valid request is deep, so only those that are refused anyway pay for this."""
    if await outline.is_deeper(body, settings.max_nesting):
        raise InvalidInput(
            f"body: nested more than {settings.max_nesting} deep. A feature's value is a number, "
            "text, a boolean or null: flatten anything else"
        ) from None
