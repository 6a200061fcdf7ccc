"""Why a request is refused, in words that name the rows at fault and the remedy."""

from collections.abc import Mapping, Sequence, Set

from chaintree.errors import ChaintreeError, InvalidInput, NotFound
from chaintree.learn.model import Model
from chaintree.learn.observation import FAULTS_SHOWN, Observation, Row, shown
from chaintree.service.pacing import Slicer


def of_rows(kind: type[ChaintreeError], reasons: Mapping[int, str], size: int) -> ChaintreeError:
    """One error for the rows at fault among `size`."""
    return kind(reasons[0], [0], reasons) if size == 1 else of_observations(kind, reasons)


def of_observations(kind: type[ChaintreeError], reasons: Mapping[int, str]) -> ChaintreeError:
    rows = sorted(reasons)
    lines = [f"observations[{row}].{reasons[row]}" for row in rows[:FAULTS_SHOWN]]
    if len(rows) > FAULTS_SHOWN:
        lines.append(f"and {len(rows) - FAULTS_SHOWN:,} more")
    return kind("; ".join(lines), rows, reasons)


def no_model(name: str) -> NotFound:
    return NotFound(
        f"model: there is no model named {name}. "
        f"Create it with a first POST /update that has an x, or with PUT /models/{name}"
    )


def unknown_ids(
    model: Model, observations: Sequence[Observation], rows: list[int], missing: str = ""
) -> ChaintreeError:
    """`missing` is the model's name, if it does not exist."""
    why = f"{_why_none_waits(model)}. Send x with it"
    if missing:
        why = f"There is no model named {missing}, so label_ttl is not the cause. Send x with it"
    reasons = {
        row: f"id: no prediction waits under '{shown(observations[row].id or '')}'. {why}"
        for row in rows
    }
    return of_rows(NotFound, reasons, len(observations))


def not_waiting(model: Model, id: str) -> NotFound:
    return NotFound(
        f"id: no prediction waits under '{shown(id)}'. {_why_none_waits(model)}, "
        "or its label has come"
    )


def _why_none_waits(model: Model) -> str:
    return (
        "It was never sent to /predict, or waited longer than label_ttl "
        f"({model.spec.label_ttl:,.10g} seconds), or gave way to newer rows"
    )


def too_wide(rows: Sequence[int], max_features: int, size: int) -> ChaintreeError:
    reason = (
        f"x: its new features would take the model over the limit of {max_features:,} features. "
        "Send a category as a value, not as a name, or raise max_features"
    )
    return of_rows(InvalidInput, dict.fromkeys(rows, reason), size)


async def rows_beyond(model: Model, rows: Sequence[Row | None], room: int) -> list[int]:
    """The rows whose new features would not fit in `room`, were they sent one by one."""
    added: Set[str] = set()
    beyond = []
    async for part in Slicer().slices(range(len(rows))):
        for index in part:
            names = model.new_features([rows[index] or {}]) - added
            if len(names) > max(room - len(added), 0):
                beyond.append(index)
            elif names:
                added |= names
    return beyond
