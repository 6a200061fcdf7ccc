"""A file's delivery to a model: each row is learned once, however often the command runs."""

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from chaintree.cli.files.data import Data, opened
from chaintree.cli.files.descriptions import describe_time
from chaintree.cli.files.options import FileOptions, UploadOptions
from chaintree.cli.files.reader import Reader, known_from, spec_of
from chaintree.cli.files.specs import chosen_fields, chosen_ranges, past_columns, spec_for
from chaintree.cli.files.upload import Upload
from chaintree.cli.terminal import say, warn
from chaintree.client import Client
from chaintree.errors import ChaintreeError, Conflict, InvalidInput, NotFound
from chaintree.learn.limits import Limits
from chaintree.learn.observation import Observation
from chaintree.messages import Description, Updates
from chaintree.tables.cells import counted, folded, quoted
from chaintree.tables.names import listed
from chaintree.tables.timeline.timeline import Example


def teach(
    client: Client, name: str, path: str, options: FileOptions, sending: UploadOptions
) -> str:
    """Learn the file, and return a line that says what came of it."""
    model = _existing(client, name)
    if model:
        _check_time_options(model, options, sending.only_new)
    asking = "--only-new" if sending.only_new else None
    with opened(path, options, model, asking=asking, expects_more=True) as data:
        table = data.table
        if sending.skip > table.rows:
            raise InvalidInput(f"--skip: the file has only {counted(table.rows, 'row')}")
        if model:
            _check_spec(model, data, options)
            _warn_of_differences(model, data)
            spec = spec_of(model)
        else:
            spec = spec_for(data, options, data.covariates)
            target = table.target.name[: Limits.max_name_length]
            client.create(name, **spec.model_dump(exclude_unset=True), target=target)
        for line in describe_time(data):
            say(line)

        upload = Upload(data, spec, sending)
        if model and sending.only_new:
            from chaintree.cli.files.novelty import novelty_test

            upload = Upload(data, spec, sending, novelty_test(client, model, spec))
        n, sent, duplicates = model.n if model else 0, 0, 0
        with _saying_how_to_go_on(upload):
            for batch in upload:
                answer = _send(client, name, batch, table.grid.unit)
                n, sent, duplicates = answer.n, sent + len(batch), duplicates + answer.duplicates
    if duplicates:
        warn(
            f"{counted(duplicates, 'row')} had reached the model before, in an earlier run or a "
            "retried request, and none was learned twice. --run LABEL learns a file anew."
        )
    return f"Learned {counted(sent - duplicates, 'row')}. Model {name} has learned {n:,} in all."


def _existing(client: Client, name: str) -> Description | None:
    try:
        return client.describe(name)
    except NotFound:
        return None


def _check_time_options(model: Description, options: FileOptions, only_new: bool) -> None:
    timing = options.timing
    time, series = model.spec.get("time"), model.spec.get("series", [])
    parts = [time, *(model.spec.get("files") or {}).get("time_columns", ())] if time else []
    asked = timing.time if folded(timing.time or "") != folded(time or "") else None
    if time and options.no_time:
        raise _conflict(model, [f"the time {quoted(time)}"])
    if asked and not set(map(folded, asked.split(","))) <= set(map(folded, parts)):
        raise _conflict(model, [f"the time {quoted(time)}" if time else "no time"])
    if timing.series and set(map(folded, timing.series)) != set(map(folded, series)):
        raise _conflict(model, [f"the series {listed(series)}" if series else "no series"])
    if only_new and not time:
        raise _conflict(model, ["no time, which --only-new needs"])
    if timing.aggregate and not model.spec.get("step"):
        raise _conflict(model, ["no step to aggregate by"])


def _conflict(model: Description, differences: list[str]) -> Conflict:
    return Conflict(
        f"model {model.name} exists with {'; '.join(differences)}. A model's spec is fixed: "
        "leave those options out, or choose another --model"
    )


def _check_spec(model: Description, data: Data, options: FileOptions) -> None:
    chosen = chosen_fields(options)
    if not model.spec.get("aggregate"):  # the command then combines the rows itself
        chosen = {k: v for k, v in chosen.items() if k not in ("aggregate", "step_start")}
    differences = [
        f"{field} {model.spec.get(field)}, not {value}"
        for field, value in chosen.items()
        if model.spec.get(field) != value
    ]
    for name, ends in chosen_ranges(data, options).items():
        if not ends.items() <= model.spec["features"].get(name, {}).items():
            differences.append(f"another range for {quoted(name)}")
    for name in sorted(past_columns(data, options)):
        if model.spec["features"].get(name, {}).get("known_ahead", True):
            differences.append(f"{quoted(name)} as known ahead")
    if differences:
        raise _conflict(model, differences)


def _warn_of_differences(model: Description, data: Data) -> None:
    known, table = known_from(model), data.table
    names = [column.name for column in data.covariates]
    if model.n and (new := [name for name in names if name not in known.features]):
        warn(f"these columns are new to the model: {listed(new)}.")
    used = [name for name, kind in known.features.items() if kind != "ignore"]
    present = Reader(table, model.spec).names
    if absent := [name for name in used if name not in present]:
        warn(f"these features of the model are unknown in every row: {listed(absent)}.")
    for column in table.features:
        is_category = column.kind == "category" and column.must_be_declared
        if is_category and column.name not in known.declared:
            warn(
                f"column {quoted(column.name)} holds categories, but the model was not made with "
                "that type for it, and will read those that look like numbers or dates as such."
            )
    if forgotten := [code for code in table.habits.missing if code not in known.habits.missing]:
        warn(f"the model was made without --missing {forgotten[0]}, so give that to predict too.")


def _send(client: Client, name: str, batch: list[tuple[Example, str]], unit: str) -> Updates:
    observations = (
        Observation.model_construct(
            x=row.x,
            y=None if math.isnan(row.y) else row.y,
            id=id,
            reference=row.reference,
            weight=row.weight or 1.0,
        )
        for row, id in batch
    )
    try:
        return client.update_many(name, observations)
    except ChaintreeError as error:
        if error.rows:
            error.add_note(f"The first row at fault is {unit} {batch[error.rows[0]][0].line}.")
        raise


@contextmanager
def _saying_how_to_go_on(upload: Upload) -> Iterator[None]:
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except (ChaintreeError, OSError, KeyboardInterrupt) as error:
        # The batch in flight may or may not have arrived. It is sent again, and its ids decide.
        done = upload.done
        error.add_note(
            f"It got as far as row {done:,}. To go on, run the same command again with "
            f"--skip {done}"
            if done
            else "It is safe to run the same command again."
        )
        raise
    finally:
        signal.signal(signal.SIGTERM, before)
