"""Asking a model about each row of a file, and printing the rows with its answers."""

from collections import Counter
from collections.abc import Iterator

from chaintree.cli.files.reader import Reader, known_from, surveyed
from chaintree.cli.terminal import print_csv, progress_bar, warn
from chaintree.client import Client
from chaintree.errors import InvalidInput
from chaintree.learn.observation import Query, Value
from chaintree.tables.cells import Cell
from chaintree.tables.names import distinct_names, listed
from chaintree.tables.options import Known, ReadOptions
from chaintree.tables.table import Table


def print_predictions(
    client: Client, model: str, path: str, reading: ReadOptions, coverage: float | None
) -> None:
    description = client.describe(model)
    if not description.n:
        warn(f"model {model} has learned nothing yet, so its predictions mean nothing.")
    known = known_from(description)
    with surveyed(path, reading, known) as table:
        reader = Reader(table, description.spec)
        _check_features(table, reader, known)
        unwritten = [_header(table, coverage)]  # until the service has shown that it answers
        for rows in _answered(client, model, table, reader, coverage):
            print_csv(unwritten + rows)
            unwritten = []
        print_csv(unwritten)


def _check_features(table: Table, reader: Reader, known: Known) -> None:
    names = [column.name for column in table.columns]
    needed = [name for name, kind in known.features.items() if kind != "ignore"]
    absent = [name for name in needed if name not in reader.names]
    if absent and absent == needed:
        raise InvalidInput(
            f"the file has none of the model's features, which are {listed(needed)}. "
            f"Its columns are {listed(names)}"
        )
    if absent:
        warn(f"the file has no column for {listed(absent)}, so the model takes it as unknown.")


def _header(table: Table, coverage: float | None) -> list[Cell]:
    added = ["prediction", *(["prediction_low", "prediction_high"] if coverage else [])]
    names = distinct_names([*map(str, table.headings), *added])[-len(added) :]
    if names != added:
        warn(f"the file has a column of that name already, so added: {', '.join(names)}.")
    return [*table.headings, *names]


def _answered(
    client: Client, model: str, table: Table, reader: Reader, coverage: float | None
) -> Iterator[list[list[Cell]]]:
    width = len(table.headings)
    seen = Counter[tuple[Value, ...]]()  # a row with no time follows its own series' last
    with progress_bar("Predicting", table.rows) as bar:
        for chunk in table.chunks():
            queries = []
            for x in reader.rows(chunk):
                series = tuple(x[column.name] for column in reader.series)
                seen[series] += 1
                queries.append(Query.model_construct(x=x, ahead=seen[series]))
            answer = client.predict_many(model, queries, coverage=coverage)
            rows: list[list[Cell]] = []
            for at, record in enumerate(chunk):
                added: list[Cell] = [answer.predictions[at]]
                if answer.intervals:
                    added += answer.intervals[at] or ("", "")
                if record.is_whole:
                    rows.append(record.cells[:width] + added)
                else:
                    rows.append([*record.cells[:width], *[""] * len(added), *record.cells[width:]])
            bar.clear()
            yield rows
            bar.update(len(chunk))
