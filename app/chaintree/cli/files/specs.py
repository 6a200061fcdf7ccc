"""The spec that a file and the command's options call for."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from chaintree.cli.files.data import Data
from chaintree.cli.files.options import FileOptions
from chaintree.errors import InvalidInput
from chaintree.learn.limits import Limits
from chaintree.learn.observation import validated
from chaintree.learn.spec import DEFAULT_MAX_SERIES, Spec
from chaintree.tables.columns import Column
from chaintree.tables.names import find_column
from chaintree.tables.options import Habits
from chaintree.tables.timeline.timeline import Timeline

# These options name a file's columns, which the spec may spell otherwise.
_COLUMN_OPTIONS = ("time", "series")


def chosen_fields(options: FileOptions) -> dict[str, Any]:
    """The spec's fields that the user gave as options."""
    given = asdict(options.timing) | asdict(options.model)
    given["holidays"] = [code.upper() for code in options.timing.holidays] or None
    names = (name for name in Spec.model_fields if name not in _COLUMN_OPTIONS)
    return {name: given[name] for name in names if given.get(name) is not None}


def chosen_ranges(data: Data, options: FileOptions) -> dict[str, dict[str, Any]]:
    """A column that turns out to name the series, or to be part of the time, has no range."""
    names = [column.name for column in data.table.features]
    given = options.model.ranges
    ranges = {names[find_column(name, names, "--range")]: ends for name, ends in given.items()}
    return {column.name: ranges[column.name] for column in data.covariates if column.name in ranges}


def past_columns(data: Data, options: FileOptions) -> set[str]:
    names = [column.name for column in data.covariates]
    return {names[find_column(name, names, "--past")] for name in options.timing.past}


def known_ahead(covariates: Sequence[Column], spec: Spec) -> list[str]:
    past = {name for name, feature in spec.features.items() if not feature.known_ahead}
    return [column.name for column in covariates if column.name not in past]


def spec_for(data: Data, options: FileOptions, covariates: Sequence[Column]) -> Spec:
    table, timeline, habits = data.table, data.timeline, data.table.habits
    features = chosen_ranges(data, options)
    for column in table.columns:
        if column.must_be_declared and (column in covariates or column.kind == "ignore"):
            features[column.name] = {**features.get(column.name, {}), "type": column.kind}
    for name in past_columns(data, options):
        features[name] = {**features.get(name, {}), "known_ahead": False}
    spec = chosen_fields(options)
    if timeline:
        features |= {column.name: {"type": "ignore"} for column in timeline.row_numbers}
        spec = _forecaster_fields(timeline, data.time_is_optional) | spec
        parts, date = timeline.time.columns, timeline.time.parts.get("date")
        notation = date.notation if date else None
        habits = replace(habits, notation=notation, time_columns=tuple(parts * (len(parts) > 1)))
    if habits != Habits():
        lists = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(habits).items()}
        spec["files"] = lists
    checked = validated(Spec.model_validate, {**spec, "features": features})
    Limits().check_spec(checked)
    return checked


def check_room(spec: Spec, timeline: Timeline) -> None:
    """A series that was forgotten could not be forecast."""
    if spec.max_series < len(timeline.names):
        raise InvalidInput(f"--max-series: the file has {len(timeline.names):,} series")


def _forecaster_fields(timeline: Timeline, time_is_optional: bool) -> dict[str, Any]:
    fields = {
        "time": timeline.time.name,
        "series": [column.name for column in timeline.series],
        "step": str(timeline.step),
        "time_optional": time_is_optional,
    }
    if len(timeline.names) > DEFAULT_MAX_SERIES:
        fields["max_series"] = 2 * len(timeline.names)
    return fields
