"""A deployment on a primary, a replica and a Sentinel, with a proxy on every connection."""

from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import psutil

from chaintree.store import checkpoints, journal
from chaintree.store.inputs import cursor, entries
from tests.chaos.audit import Audit
from tests.chaos.deployment import Deployment
from tests.support.proxy import Proxy
from tests.support.sentinel import Replicated
from tests.support.waiting import PATIENCE

# A call is known by its script's digest, which the release's calls do not have.
SCRIPTS = {
    "append": journal._APPEND,
    "keep": journal._KEEP,
    "stage": checkpoints._STAGE,
    "commit": checkpoints._COMMIT,
    "input_move_cursor": cursor._MOVE,
    "input_trim": entries._TRIM,
}


@dataclass
class Stage:
    deployment: Deployment
    redis: Replicated
    proxies: list[Proxy]  # those before Redis, which share their traps
    audit: Audit

    def catch(self, script, text, action):
        """Call `action(sender's port)` when this script is next sent with this text."""
        return self.proxies[0].before(_texts(script, text), action).result(PATIENCE)

    def drop_reply_to(self, script, text):
        self.proxies[0].drop_reply_to(_texts(script, text)).result(PATIENCE)

    def process_at(self, port):
        """The worker or consumer that has a connection from this port, unless it has hung up."""
        deployment = self.deployment
        workers = [worker for service in deployment.services for worker in service.workers()]
        for process in workers + [psutil.Process(one.process.pid) for one in deployment.consumers]:
            with suppress(psutil.NoSuchProcess):
                if any(one.laddr.port == port for one in process.net_connections("tcp4")):
                    return process
        return None


@contextmanager
def open_stage(folder, seed, release, wait_replicas=1):
    """It begins as the release.

    The first knows no Sentinel, so each has an address that leads to whichever server is the
    primary, as hosted ones do. Once upgraded, half the processes keep it and half ask the Sentinel.
    """
    proxies = []

    def front(server):
        proxies.append(Proxy(server.port))
        return proxies[-1]

    with ExitStack() as stack:
        redis = stack.enter_context(Replicated(folder / "redis", front=front))
        moving = stack.enter_context(Proxy(lambda: redis.primary.port))
        for proxy in proxies:
            proxy.share_traps_with(moving)
        url = f"redis://127.0.0.1:{moving.port}"
        deployment = Deployment(
            folder, [redis.url, url], lambda _: redis.primary, seed, wait_replicas, release
        )
        stack.enter_context(deployment)
        yield Stage(deployment, redis, [moving, *proxies], Audit(deployment))


def _texts(script, text):
    return [SCRIPTS[script].sha.encode(), text.encode()]
