"""Flat forecasts as a data frame like the caller's own, so that the two can be merged."""

from collections.abc import Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw

from chaintree.errors import InvalidInput
from chaintree.intake.notation import names_like, times_like
from chaintree.intake.periods import (
    arrow_frequency,
    period_ordinal,
    period_start,
    polars_frequency,
)
from chaintree.intake.rows import plain_value
from chaintree.learn.observation import shown

# The distinct values of an empty column say nothing, so its type stands in for them.
_EXAMPLES: dict[str, Any] = {"Boolean": False, "Float": 0.0, "Int": 0, "UInt": 0}


class FrameMaker:
    """Makes frames of the library of `like`: pandas, Polars or Arrow."""

    def __init__(self, like: Any) -> None:
        frame = nw.from_native(like, eager_only=True, pass_through=True)
        if not isinstance(frame, nw.DataFrame):
            raise InvalidInput("like: should be a data frame of pandas, Polars or Arrow")
        self._like: nw.DataFrame[Any] = frame
        self._library: Any = nw.get_native_namespace(frame)

    def frame(self, rows: Sequence[Mapping[str, Any]], series: Sequence[str], time: str) -> Any:
        """`series` and `time` name the columns that take their types from `like`."""
        names = dict.fromkeys([*series, time, "prediction"])
        names |= dict.fromkeys(name for row in rows for name in row)
        own = {str(name): name for name in self._like.columns}
        columns = {}
        for name in names:
            values, is_key = [row.get(name) for row in rows], name == time or name in series
            if is_key and name in own:
                columns[own[name]] = self._typed_column(own[name], values, name == time)
            else:
                dtype = nw.String() if is_key else nw.Float64()
                column = nw.new_series(name, values, dtype, backend=self._library)
                columns[name] = column.to_native()
        return nw.from_dict(columns, backend=self._library).to_native()

    def _typed_column(self, name: str, texts: list[Any], is_time: bool) -> Any:
        column = self._like.get_column(name)
        frequency = self._frequency(name)
        distinct = list(dict.fromkeys(texts))
        try:
            if frequency is not None:
                times = times_like(distinct, [period_start(0, frequency)])
                values = [period_ordinal(when, frequency) for when in times]
            else:
                values = (times_like if is_time else names_like)(distinct, _examples(column))
            typed = dict(zip(distinct, values, strict=True))
            return self._native([typed[text] for text in texts], column.to_native())
        except Exception as error:  # each library has errors of its own
            raise InvalidInput(
                f"like: the forecast's values of {shown(str(name))} do not fit that column's type"
            ) from error

    def _frequency(self, name: str) -> str | None:
        native = self._like.to_native()
        if self._like.implementation.is_pyarrow():
            return arrow_frequency(native.schema.field(name))
        is_polars = self._like.implementation.is_polars()
        return polars_frequency(native.schema[name]) if is_polars else None

    def _native(self, values: list[Any], like: Any) -> Any:
        """Narwhals' own types would lose a category's levels, nullability and Periods."""
        library = self._library
        if self._like.implementation.is_pyarrow():
            if not library.types.is_dictionary(like.type):
                return library.chunked_array([library.array(values, like.type)])
            levels = library.array(values, like.type.value_type).dictionary_encode()
            return library.chunked_array([levels.cast(like.type)])
        dtype = like.dtype
        if hasattr(dtype, "ordered"):  # a category of pandas, which may need more levels
            more = [v for v in dict.fromkeys(values) if v is not None and v not in dtype.categories]
            dtype = like.iloc[:0].cat.add_categories(more).dtype if more else dtype
        elif type(dtype).__name__ == "Enum":  # of Polars
            dtype = library.Enum(list(dict.fromkeys([*dtype.categories, *filter(None, values)])))
        return library.Series(values, dtype=dtype)


def _examples(column: Any) -> list[Any]:
    """The column's distinct values, or one of its type if it has none."""
    values = column.drop_nulls().unique(maintain_order=True).to_list()
    values = [value for value in values if plain_value(value) is not None]
    dtype = column.dtype
    if values:
        return values
    if dtype.is_temporal():
        zone = getattr(dtype, "time_zone", None)
        epoch = nw.new_series("", [0], nw.Int64(), backend=column.implementation)
        moment = epoch.cast(nw.Datetime()).dt.replace_time_zone(zone).to_list()[0]
        return [moment.date() if dtype == nw.Date else moment]
    return [_EXAMPLES.get(type(dtype).__name__.rstrip("0123456789"), "")]
