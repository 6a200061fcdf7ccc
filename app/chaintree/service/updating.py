"""A round's updates: checked, appended together, and learned in the journal's order."""

from collections.abc import Sequence

from chaintree.errors import ChaintreeError, InvalidInput
from chaintree.learn.model import Model
from chaintree.service import needs, refusals
from chaintree.service.backend import Backend
from chaintree.service.jobs import Update, settle
from chaintree.service.pacing import in_slices
from chaintree.service.replica import Replica
from chaintree.service.results import Updated
from chaintree.store.entries import ACCEPTED, DUPLICATE, MARK_MOVED, TOO_WIDE, UNKNOWN
from chaintree.store.journal import Receipt, Request
from chaintree.store.marks import MarkMoved


async def validate(model: Model, job: Update, max_features: int) -> set[str]:
    """The features that these rows would add. Raises if the model cannot take them."""
    observations = job.observations
    reasons: dict[int, str] = {}
    features: set[str] = set()

    def check(rows: Sequence[int]) -> None:
        for row in rows:
            if fault := model.observation_fault(observations[row]):
                reasons[row] = fault
        if len(features) <= max_features:
            features.update(model.new_features([observations[row].x or {} for row in rows]))

    await in_slices(range(len(observations)), check, nbytes=job.batch.size)
    if reasons:
        raise refusals.of_rows(InvalidInput, reasons, len(observations))
    if features and len(features) > (room := max_features - len(model.feature_names)):
        beyond = await refusals.rows_beyond(model, [each.x for each in observations], room)
        raise refusals.too_wide(beyond, max_features, len(observations))
    return features


async def update(backend: Backend, replica: Replica, jobs: Sequence[Update]) -> None:
    """Answer the jobs, and leave the replica up to date."""
    is_forecaster = replica.model.spec.time is not None
    rows = await needs.rows_of(backend, replica, jobs) if is_forecaster else []
    sent: list[Update] = []
    requests: list[Request] = []
    refused, promised = [], 0
    for index, job in enumerate(jobs):
        try:
            features = await validate(replica.model, job, backend.limits.max_features)
            if is_forecaster:
                promised += await needs.room_for(backend, replica, rows[index], promised)
        except InvalidInput as error:
            refused.append((job, error))
            continue
        facts = await needs.facts_for(replica, rows[index]) if is_forecaster else None
        request = Request(job.batch, features, job.move, job.skips_unknown, facts)
        if facts:
            # By itself, so that the facts are not adopted unless its own rows are accepted.
            await _append(backend, replica, sent, requests)
            await _append(backend, replica, [job], [request])
            sent, requests, promised = [], [], 0
        else:
            sent.append(job)
            requests.append(request)
    await _append(backend, replica, sent, requests)
    # Only now is it known that they were judged by the model that exists.
    for job, refusal in refused:
        settle(job.answer, refusal)


async def _append(
    backend: Backend, replica: Replica, jobs: Sequence[Update], requests: Sequence[Request]
) -> None:
    if not jobs:
        await replica.catch_up()
        return
    receipt, tail = await backend.journal.append(replica.cursor, requests)
    own = range(receipt.start, receipt.start + receipt.statuses.count(ACCEPTED))
    predictions: Sequence[float | None] = [None] * len(own)
    try:
        if own:
            await replica.schedule_maintenance()
        predictions = await replica.follow(tail, own)
    finally:
        # The rows are in the journal whatever befell the replica, and must not be sent again.
        await _answer(backend, replica.model, jobs, receipt, predictions)


async def _answer(
    backend: Backend,
    model: Model,
    jobs: Sequence[Update],
    receipt: Receipt,
    predictions: Sequence[float | None],
) -> None:
    n, first, made = receipt.start - receipt.forgets, 0, iter(predictions)
    for job, verdict in zip(jobs, receipt.verdicts, strict=True):
        statuses = receipt.statuses[first : first + len(job.observations)]
        first += len(statuses)
        if verdict == ACCEPTED:
            n += statuses.count(ACCEPTED)
            own = [next(made) if status == ACCEPTED else None for status in statuses]
            settle(job.answer, Updated(n, own, statuses.count(DUPLICATE), _unknown(statuses)))
        elif verdict == MARK_MOVED:
            settle(job.answer, MarkMoved())
        else:
            settle(job.answer, await _refusal(model, job, statuses, backend.limits.max_features))


def _unknown(statuses: bytes) -> Sequence[int]:
    if UNKNOWN not in statuses:
        return ()
    return [row for row, status in enumerate(statuses) if status == UNKNOWN]


async def _refusal(model: Model, job: Update, statuses: bytes, max_features: int) -> ChaintreeError:
    if UNKNOWN in statuses and not job.skips_unknown:
        return refusals.unknown_ids(model, job.observations, list(_unknown(statuses)))
    # The features were too many only with those of late labels, or of another worker's rows.
    rows = [each.x for each in job.observations]
    beyond = await refusals.rows_beyond(model, rows, max_features - len(model.feature_names))
    beyond = beyond or [row for row, status in enumerate(statuses) if status == TOO_WIDE]
    beyond = beyond or await refusals.rows_beyond(model, rows, 0)
    return refusals.too_wide(beyond or range(len(rows)), max_features, len(rows))
