"""The service and the consumer under load on a real cluster."""

import pytest

from tests.chaos.audit import Audit
from tests.chaos.deployment import Deployment
from tests.support.cluster import Cluster
from tests.support.service import checkpoint, open_worker, probe, reference, rows
from tests.support.streams import DEAD, IN

KEYS = ["{http}", "{stream}", "{shared}", IN, DEAD]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def deployment(cluster, tmp_path_factory):
    folder = tmp_path_factory.mktemp("on-cluster")
    with Deployment(folder, [cluster.url], cluster.owner_of) as deployment:
        yield deployment


async def test_a_model_is_served_while_its_slot_moves_unless_its_keys_are_apart(cluster):
    async with open_worker(cluster.url, wait_replicas=1) as models:

        async def check_served(n):
            async with open_worker(cluster.url) as newcomer:
                assert await probe(newcomer) == reference(rows(n))
            assert (await models.update("m", rows(n + 1)[-1:])).n == n + 1

        await models.update("m", rows(20))
        await checkpoint(models)
        with cluster.moving("{m}") as (_, move_keys):
            await check_served(20)
            move_keys(2)
            assert "problem" not in (await models.page(search="m"))["models"][-1]
            move_keys(100)
            await check_served(21)
        await check_served(22)
        await models.delete("m")


def test_models_spread_over_the_shards_and_are_listed_together(cluster, deployment):
    assert len({cluster.owner_of(key) for key in KEYS}) > 1
    Audit(deployment).check()
    listed = deployment.services[0].http.get("/models").json()["models"]
    assert [model["name"] for model in listed] == sorted(
        {writer.model for writer in deployment.writers}
    )
    assert deployment.services[0].http.get("/metrics").is_success


def test_nothing_is_lost_or_doubled_when_slots_move(cluster, deployment):
    for key in KEYS:
        deployment.wait_for_progress()
        cluster.move_slot(key)
    Audit(deployment).check()


@pytest.mark.parametrize("key", ["{stream}", IN])
def test_nothing_is_lost_or_doubled_in_a_failover(cluster, deployment, key):
    deployment.wait_for_progress()
    cluster.fail_over(key)
    Audit(deployment).check()
