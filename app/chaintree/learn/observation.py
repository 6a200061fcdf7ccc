"""The shapes of what callers send. HTTP, streams, files and the library all validate with these."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    GetPydanticSchema,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import core_schema

from chaintree.errors import InvalidInput
from chaintree.learn.spec import STRICT, Whole

T = TypeVar("T")

Value = float | str | bool | None
Row = dict[str, Value]

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$"
NAME_RULE = "1 to 128 of A-Z a-z 0-9 . _ -, starting with a letter or a digit"
_NAME = re.compile(NAME_PATTERN)
MAX_AHEAD = 10**9
MAX_QUANTILES = 99
COUNTED = 1.0  # the label of a row that has none, and is only counted
# An error lists this many faults, and this much of a name, so that it never echoes a large input.
FAULTS_SHOWN = 10
NAME_SHOWN = 64
# From here on a float cannot tell whole numbers apart, so they are kept as their digits. They are
# still read as numbers, but as a series' name or a category no two of them are the same.
LEAST_LONG_NUMBER = 2**53
LONGEST_ID = 2**128

_PLAIN_WORDS = {
    "extra_forbidden": "unknown field; remove it or check its spelling",
    "model_type": "should be an object",
    "dict_type": "should be an object",
    "string_pattern_mismatch": f"a name is {NAME_RULE}",
    "string_unicode": "text should be valid Unicode, with no lone surrogate",
}

# A length constraint makes pydantic refuse lone surrogates, which no store can encode.
_TEXT = core_schema.str_schema(strict=True, min_length=0)
_VALUE = core_schema.nullable_schema(
    core_schema.union_schema(
        [
            core_schema.float_schema(strict=True, gt=-LEAST_LONG_NUMBER, lt=LEAST_LONG_NUMBER),
            _TEXT,
            core_schema.bool_schema(strict=True),
            core_schema.no_info_after_validator_function(
                str, core_schema.int_schema(strict=True, gt=-LONGEST_ID, lt=LONGEST_ID)
            ),
            core_schema.float_schema(strict=True, allow_inf_nan=False),
        ],
        mode="left_to_right",
        custom_error_type="feature_value",
        custom_error_message="Input should be a finite number, text, a boolean or null",
    )
)
_CheckedValue = Annotated[
    Value,
    GetPydanticSchema(lambda _type, _handler: _VALUE),
    WithJsonSchema({"anyOf": [{"type": name} for name in ("number", "string", "boolean", "null")]}),
]
NamedRow = dict[Annotated[str, Field(strict=True, min_length=1)], _CheckedValue]


def _named(x: object) -> object:
    if isinstance(x, dict):
        return x
    values = x if isinstance(x, list) else [x]
    if any(isinstance(value, str | bool) for value in values) or x is None:
        raise ValueError("should be an object of features, a list of numbers or one number")
    return {str(index): value for index, value in enumerate(values)}


X = Annotated[
    NamedRow,
    BeforeValidator(_named, json_schema_input_type=NamedRow | list[float | None] | float),
]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
ModelName = Annotated[str, Field(pattern=NAME_PATTERN, description=NAME_RULE)]
Id = Annotated[str, Field(min_length=1)]
Ahead = Annotated[Whole, Field(strict=True, ge=1, le=MAX_AHEAD)]
Coverage = Annotated[Number, Field(gt=0, lt=1)]
Levels = Annotated[list[Coverage], Field(max_length=MAX_QUANTILES)]
Weight = Annotated[Number, Field(gt=0)]

ROW: TypeAdapter[Row] = TypeAdapter(X)
ROWS: TypeAdapter[list[Row]] = TypeAdapter(list[X])
# The parts of a row, for callers in a hurry.
NAMED_ROW: TypeAdapter[Row] = TypeAdapter(NamedRow)
VALUES: TypeAdapter[list[Value]] = TypeAdapter(list[_CheckedValue])


class Observation(BaseModel):
    """A row and its label, or the label for the earlier prediction with this `id`."""

    model_config = STRICT

    x: X | None = None
    y: Number | None = Field(
        default_factory=lambda: COUNTED,
        description="Null tells a forecaster that this step's value is not known. "
        "Only a model that counts its rows may be sent none.",
    )
    id: Id | None = Field(None, description="Makes the update safe to repeat.")
    reference: Number | None = Field(None, description="What another predictor said for this row.")
    weight: Weight = Field(1.0, description="The row counts for about this many in learning.")

    @model_validator(mode="after")
    def _says_which_row(self) -> Self:
        if self.x is None and self.id is None:
            raise ValueError("x is required, or the id of an earlier prediction")
        return self

    @property
    def has_y(self) -> bool:
        """Whether `y` was given, even as null."""
        return "y" in self.__pydantic_fields_set__

    @property
    def label(self) -> float:
        """`y` as learners take it: NaN where it is not known."""
        return math.nan if self.y is None else self.y


class Query(BaseModel):
    """A row to predict."""

    model_config = STRICT

    x: X
    id: Id | None = Field(None, description="Keeps the row until its label comes.")
    ahead: Ahead = Field(1, description="How many rows after the last learned one this one comes.")


class Entry(NamedTuple):
    """An accepted observation, with all that is needed to learn it the same way anywhere."""

    x: Row
    y: float
    time: float  # seconds since the epoch
    reference: float | None = None
    served: bytes | None = None  # for a late label: from `Forecasts.served`
    weight: float = 1.0


def gap_fault(is_given: bool, time: str | None, aggregate: str | None) -> str | None:
    """Why a model with this `time` and `aggregate` refuses a label that is null, or not given."""
    if is_given:
        return None if time else "y: should be a finite number. Only a forecaster takes null or NaN"
    return None if aggregate == "count" else "y: Field required"


def is_name(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def check_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise InvalidInput(f"model: a name is {NAME_RULE}")
    return name


def validated(validate: Callable[[Any], T], given: object, field: str = "") -> T:
    """Run one of pydantic's validators, and raise what it finds as our own error."""
    try:
        return validate(given)
    except ValidationError as error:
        raise invalid_input(error.errors(include_input=False, include_url=False), field) from None


def invalid_input(faults: Sequence[Mapping[str, Any]], field: str = "") -> InvalidInput:
    """Pydantic's faults as one message that names each field and row, and echoes no value."""
    lines = [_describe(fault, field) for fault in faults[:FAULTS_SHOWN]]
    if len(faults) > FAULTS_SHOWN:
        lines.append(f"and {len(faults) - FAULTS_SHOWN:,} more")
    rows = {part for fault in faults for part in fault["loc"][:2] if isinstance(part, int)}
    return InvalidInput("; ".join(lines), sorted(rows))


def shown(name: str) -> str:
    """A caller's name for something, short and printable enough for a message."""
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name[:NAME_SHOWN])
    return printable + "…" * (len(name) > NAME_SHOWN)


def _describe(fault: Mapping[str, Any], field: str) -> str:
    if fault["loc"][-2:] == ("", "[key]"):
        fault = {**fault, "loc": fault["loc"][:-2], "msg": "a feature's name may not be empty"}
    for part in fault["loc"]:
        field += f"[{part}]" if isinstance(part, int) else f".{shown(part)}"
    message = _PLAIN_WORDS.get(fault["type"]) or str(fault["msg"]).removeprefix("Value error, ")
    return f"{field.lstrip('.')}: {message}" if field else message
