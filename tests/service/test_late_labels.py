"""Labels that no prediction waits for, and the look-up of one that does."""

import pytest

from chaintree.errors import NotFound
from chaintree.learn.observation import Observation, Query
from chaintree.store.ids import MOST_IN_ONE_SCRIPT
from tests.support.service import rows


@pytest.mark.parametrize("size", [6, MOST_IN_ONE_SCRIPT + 2], ids=["small batch", "large batch"])
async def test_unknown_labels_are_skipped_on_request_and_listed_by_place(models, worker, size):
    data = rows(size, ids=True)
    await models.update("m", data[:1])
    await models.predict("m", [Query(x=row.x, id=row.id) for row in data[1::2]])
    labels = [Observation(y=row.y, id=row.id) for row in data]
    with pytest.raises(NotFound):
        await models.update("m", labels)

    updated = await models.update("m", labels, skip_unknown=True)
    unknown = list(range(2, size, 2))
    assert (updated.n, updated.duplicates, updated.unknown) == (1 + size // 2, 1, unknown)
    assert [at for at, made in enumerate(updated.predictions) if made is None] == [0, *unknown]
    assert await (await worker()).export("m") == await models.export("m")
    assert (await models.update("m", data)).n == size  # a skipped id was not taken for learned


async def test_skipped_labels_alone_make_no_model(models):
    label = Observation(y=1, id="never")
    with pytest.raises(NotFound, match="no model named m"):
        await models.update("m", [label], skip_unknown=True)
    updated = await models.update("m", [label, *rows(1)], skip_unknown=True)
    assert (updated.n, updated.unknown) == (1, [0])


async def test_what_was_served_is_found_until_its_label_comes(models, worker):
    await models.update("m", rows(60))
    x, other = {"a": 0.25, "b": "text"}, await worker()
    first = await models.predict("m", [Query(x=x, id="order")], coverage=0.8)
    await models.update("m", rows(20, seed=1))
    await models.predict("m", [Query(x={"a": 0.5}, id="order")])
    served = {"id": "order", "x": x, "prediction": first.predictions[0]}
    assert await other.served("m", "order") == served | {"interval": first.intervals[0]}

    await models.update("m", [Observation(y=1, id="order")])
    for id in ("order", "never"):
        with pytest.raises(NotFound, match=f"no prediction waits under '{id}'"):
            await other.served("m", id)
