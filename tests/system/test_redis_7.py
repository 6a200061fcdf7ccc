"""The oldest Redis that is supported, behind a password and TLS."""

import pytest
import redis
import trustme
from redis.crc import REDIS_CLUSTER_HASH_SLOTS

from chaintree import Client
from chaintree.errors import Unavailable
from chaintree.store.risks import check_server
from tests.support.processes import Consumer, Service, refusal
from tests.support.sentinel import MASTER, Sentinel
from tests.support.servers import DURABLE, Server
from tests.support.service import open_worker, rows
from tests.support.streams import DEAD, IN, add_entries, answer_of, expected_of, observations
from tests.support.waiting import eventually, free_port, wait_until


def secured(folder, program, **settings):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    certificate = authority.issue_cert("127.0.0.1")
    certificate.private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    tls = {
        "tls_port": free_port(),
        "tls_cert_file": "server.pem",
        "tls_key_file": "server.pem",
        "tls_auth_clients": "no",
    }
    return Server(folder, program, requirepass="hunter2", **tls, **DURABLE, **settings)


@pytest.fixture(scope="module")
def server(tmp_path_factory, redis_7):
    with secured(tmp_path_factory.mktemp("redis-7"), redis_7) as server:
        yield server


def url_of(server, password="hunter2", trusted=True, database=1):
    query = f"?ssl_ca_certs={server.folder / 'ca.pem'}" if trusted else ""
    return f"rediss://:{password}@127.0.0.1:{server.settings['tls_port']}/{database}{query}"


def test_the_service_and_the_consumer_do_all_their_work_on_it(server, tmp_path):
    given, env = observations(300), {"CHAINTREE_REDIS_URL": url_of(server)}
    with (
        Service(tmp_path, env=env) as service,
        Consumer(tmp_path, env=env) as consumer,
        Client(service.url) as client,
        redis.Redis.from_url(url_of(server)) as producer,
    ):
        client.update_many("m", given[:100])
        add_entries(producer, "m", [*given[100:], {"id": "unknown", "y": 1}])
        wait_until(lambda: producer.xlen(IN) == 0)
        assert producer.xlen(DEAD) == 1
        wait_until(lambda: producer.hget("chaintree:{m}:model", "checkpoint_rows") == b"300")

        client.restore("copy", client.export("m"))
        assert answer_of(service.http, "copy") == answer_of(service.http, "m") == expected_of(given)
        client.predict("m", given[0]["x"], id="late")
        assert client.update("m", id="late", y=1.0).n == 301
        client.delete("m")
        assert producer.keys("chaintree:{m}:*") == []
        assert (service.stop(), consumer.stop()) == (0, 0)
    assert "Warning" not in service.output
    assert "hunter2" not in service.output + consumer.output


async def test_it_may_be_a_cluster_too_and_may_restart(tmp_path, redis_7):
    as_cluster = {
        "cluster_enabled": "yes",
        "cluster_port": free_port(),
        "cluster_announce_ip": "127.0.0.1",
        "tls_cluster": "yes",
        "tls_ca_cert_file": "ca.pem",
    }
    with secured(tmp_path, redis_7, **as_cluster) as node:

        def is_whole():
            return b"cluster_state:ok" in node.client.execute_command("CLUSTER", "INFO")

        node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, REDIS_CLUSTER_HASH_SLOTS - 1)
        await eventually(is_whole)
        url = url_of(node, database=0)
        assert await check_server(url) == []
        async with open_worker(url) as models:
            await models.update("m", rows(2, ids=True))
            node.kill()
            with pytest.raises(Unavailable) as failure:
                await models.ping()
            assert "hunter2" not in str(failure.value)
            node.start()
            await eventually(is_whole)
            assert (await models.update("m", rows(3, ids=True))).n == 3


async def test_sentinels_set_up_for_tls_as_the_manual_says_are_followed(tmp_path, redis_7):
    """Every certificate is for a name, and not for an address. Clients must show one too."""
    authority, ca, pem = trustme.CA(), tmp_path / "ca.pem", tmp_path / "all.pem"
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(pem)
    ports = {name: free_port() for name in ("first", "second", "sentinel")}

    def with_tls(name, kind=Server, **settings):
        files = {"tls_cert_file": pem, "tls_key_file": pem, "tls_ca_cert_file": ca}
        files |= {"tls_port": ports[name], "tls_replication": "yes"}
        return kind(tmp_path / name, redis_7, **files, **settings)

    named = {"replica_announce_ip": "localhost", "repl_diskless_sync_delay": 0}
    address = f"rediss+sentinel://localhost:{ports['sentinel']}/{MASTER}?ssl_ca_certs={ca}"
    url = f"{address}&ssl_certfile={pem}&ssl_keyfile={pem}"
    with (
        with_tls("first", **named) as first,
        with_tls("second", replicaof=f"localhost {ports['first']}", **named) as second,
        with_tls("sentinel", Sentinel) as sentinel,
    ):
        await eventually(second.is_in_step)
        sentinel.monitor(ports["first"])
        with pytest.raises(Unavailable, match="announce-hostnames"):
            await check_server(url)
        with pytest.raises(Unavailable, match="cannot be reached"):
            await check_server(address)

        sentinel.tell("REMOVE", MASTER)
        for setting in ("resolve-hostnames", "announce-hostnames"):
            sentinel.tell("CONFIG", "SET", setting, "yes")
        sentinel.monitor(ports["first"], host="localhost")
        async with open_worker(url, wait_replicas=1) as models:
            await models.update("m", rows(2))
            await eventually(lambda: sentinel.can_fail_over(0))
            first.kill()
            await eventually(lambda: sentinel.named_port() == ports["second"])
            assert (await models.describe("m"))["n"] == 2


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [({"password": "hunter3"}, "password"), ({"trusted": False}, "certificate")],
)
def test_a_mistake_in_the_address_is_named(server, tmp_path, mistake, cause):
    line = refusal(tmp_path, "serve", "--port", 0, "--redis-url", url_of(server, **mistake))
    assert cause in line
    assert "hunter" not in line
