"""Asking a model about each row of a file, and printing the rows with its answers."""

from collections import Counter
from collections.abc import Iterator, Sequence

from chaintree.cli.files.options import PredictionOptions
from chaintree.cli.files.reader import Reader, known_from, surveyed
from chaintree.cli.notices import Notices
from chaintree.cli.terminal import print_csv, progress_bar, warn
from chaintree.client import Client
from chaintree.errors import InvalidInput
from chaintree.learn.forecast_rows import number_columns
from chaintree.learn.observation import Query, Value
from chaintree.learn.reports import SeriesForecast
from chaintree.messages import Predictions
from chaintree.tables.cells import Cell
from chaintree.tables.names import distinct_names, listed
from chaintree.tables.options import Known, ReadOptions
from chaintree.tables.table import Record, Table

_ENDS = ["prediction_low", "prediction_high"]


def print_predictions(
    client: Client, model: str, path: str, reading: ReadOptions, asked: PredictionOptions
) -> None:
    description, notices = client.describe(model), Notices()
    known = known_from(description)
    with surveyed(path, reading, known) as table:
        reader = Reader(table, description.spec)
        _check_features(table, reader, known)
        added: list[str] = []  # known once the service has answered
        with progress_bar("Predicting", table.rows) as bar:
            for chunk, queries in _queries(table, reader):
                answer = client.predict_many(
                    model,
                    queries,
                    coverage=asked.coverage,
                    quantiles=asked.quantiles or None,
                    explain=asked.explain,
                )
                notices.add(answer.notices)
                bar.clear()
                columns = _columns(answer)
                if not added:
                    print_csv([_header(table, added := list(columns))])
                # A model that is still learning may meet a feature between two requests.
                own = [columns.get(name, [None] * len(chunk)) for name in added]
                print_csv(_rows(chunk, len(table.headings), own))
                bar.update(len(chunk))
        if not added:
            print_csv([_header(table, ["prediction", *_ENDS * bool(asked.coverage)])])
    notices.tell()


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


def _header(table: Table, added: list[str]) -> list[Cell]:
    names = distinct_names([*map(str, table.headings), *added])[-len(added) :]
    if names != added:
        warn(f"the file has a column of that name already, so added: {', '.join(names)}.")
    return [*table.headings, *names]


def _queries(table: Table, reader: Reader) -> Iterator[tuple[list[Record], list[Query]]]:
    seen = Counter[tuple[Value, ...]]()  # a row with no time follows its own series' last
    for chunk in table.chunks():
        queries = []
        for x in reader.rows(chunk):
            series = tuple(x[column.name] for column in reader.series)
            seen[series] += 1
            queries.append(Query.model_construct(x=x, ahead=seen[series]))
        yield chunk, queries


def _columns(answer: Predictions) -> dict[str, Sequence[float | None]]:
    """Named as a forecast's are."""
    said: SeriesForecast = {"key": {}, "times": [], "predictions": answer.predictions}
    if answer.intervals:
        said["intervals"] = answer.intervals
    if answer.quantiles:
        said["quantiles"] = {k: [row[k] for row in answer.quantiles] for k in answer.quantiles[0]}
    if answer.baseline and answer.effects:
        said["baseline"] = answer.baseline
        said["effects"] = {k: [row[k] for row in answer.effects] for k in answer.effects[0]}
    return number_columns(said)


def _rows(
    chunk: list[Record], width: int, columns: Sequence[Sequence[float | None]]
) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for record, *numbers in zip(chunk, *columns, strict=True):
        added = ["" if number is None or not record.is_whole else number for number in numbers]
        rows.append([*record.cells[:width], *added, *record.cells[width:] * (not record.is_whole)])
    return rows
