"""Reading a file in the terms of a model that is made already."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from chaintree.cli.terminal import progress_bar, warn
from chaintree.learn.observation import Row, validated
from chaintree.learn.spec import Spec
from chaintree.messages import Description
from chaintree.tables.options import Habits, Known, ReadOptions
from chaintree.tables.table import Record, Table, open_table
from chaintree.tables.timeline.sources import TimeSource, source_from
from chaintree.tables.timeline.spool import series_name


@contextmanager
def surveyed(path: str, options: ReadOptions, known: Known | None = None) -> Iterator[Table]:
    with ExitStack() as cleanup:
        with progress_bar("Reading") as bar:
            table = cleanup.enter_context(open_table(path, options, warn, known, bar.update))
        yield table


def spec_of(model: Description) -> Spec:
    """Less any field that only a later version of the service knows."""
    fields = {name: value for name, value in model.spec.items() if name in Spec.model_fields}
    return validated(Spec.model_validate, fields, "the model's spec")


def known_from(model: Description) -> Known:
    seen = {name: report["type"] for name, report in model.features.items() if report["type"]}
    return known_from_spec(model.spec, seen, has_learned=bool(model.n))


def known_from_spec(
    spec: Mapping[str, Any], seen: Mapping[str, str], *, has_learned: bool
) -> Known:
    """`seen` has the types of the features that the model has met."""
    declared = {name: feature.get("type") for name, feature in spec["features"].items()}
    files = spec.get("files") or {}
    fields: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in files.items()}
    habits = Habits(**fields)
    axes: dict[str, str | None] = dict.fromkeys(habits.time_columns)
    if time := spec.get("time"):
        axes |= {time: "datetime", **dict.fromkeys(spec["series"], "category")}
    return Known(
        {**declared, **seen, **axes},
        frozenset(name for name, kind in (declared | axes).items() if kind),
        habits,
        keeps_units=has_learned and not time and not habits.multipliers,
    )


class Reader:
    """Gives a table's rows the time and the series' names that a model's spec asks for."""

    def __init__(self, table: Table, spec: Mapping[str, Any]) -> None:
        self._spec = spec
        columns = {column.name: column for column in table.features}
        self.series = [columns[name] for name in spec.get("series", ()) if name in columns]
        parts = (spec.get("files") or {}).get("time_columns") or []
        self.time: TimeSource | None = None
        if parts and columns.keys() >= set(parts):
            found = source_from([columns[name] for name in parts], table.features)
            self.time = TimeSource(spec["time"], found.parts)
        elif spec.get("time") in columns:
            self.time = TimeSource(spec["time"], {"date": columns[spec["time"]]})
        # The features that the rows will have, and the parts that went into them.
        self.names = {*columns, *([spec["time"], *parts] if self.time else [])}

    def lacking(self) -> str | None:
        """The model's time or a part of its series' names, if the table has no column for it."""
        wanted = [self._spec["time"], *self._spec["series"]]
        return next((name for name in wanted if name not in self.names), None)

    def rows(self, records: Sequence[Record]) -> list[Row]:
        rows = [dict(record.x) for record in records]
        if self.time:
            for x, time in zip(rows, self.time.times(rows), strict=True):
                for name in self.time.columns:
                    del x[name]
                x[self.time.name] = time
        for column in self.series:
            for x, record in zip(rows, records, strict=True):
                x[column.name] = series_name(record.cells[column.index]) or None
        return rows
