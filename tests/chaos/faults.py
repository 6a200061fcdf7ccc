"""The faults. Each strikes a stage under load, and then starts again whatever it has stopped."""

import shutil
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import psutil

from tests.support.processes import is_gone
from tests.support.streams import IN
from tests.support.waiting import wait_until

# What a fault strikes. One on the processes and one on Redis go on at the same time.
PROCESSES, REDIS, EVERYTHING = "processes", "redis", "everything"
# In seconds: from well under the leases and timeouts of deployment.py to beyond them.
SHORTEST, LONGEST = 0.05, 1.7


class Fault(NamedTuple):
    strike: Callable
    target: str
    weight: float  # lower for the slow ones
    needs_upgrade: bool  # it waits for one of this version's scripts


FAULTS = []


def fault(target, weight, needs_upgrade=False):
    def register(strike):
        FAULTS.append(Fault(strike, target, weight, needs_upgrade))
        return strike

    return register


def a_while(draw):
    time.sleep(SHORTEST * (LONGEST / SHORTEST) ** draw.random())


def upgrade_a_process(stage, draw):
    """A service goes first, so that one can always serve the models."""
    deployment = stage.deployment
    is_first = deployment.released.issuperset(deployment.services)
    commands = deployment.services + ([] if is_first else deployment.consumers)
    old = draw.choice([command for command in commands if command in deployment.released])
    old.stop(draw.choice([signal.SIGTERM, signal.SIGKILL]))
    deployment.upgrade(old)


UPGRADE = Fault(upgrade_a_process, PROCESSES, 0, False)


@fault(PROCESSES, 5)
def kill_a_worker(stage, draw):
    _kill(stage, _a_worker(stage, draw))


@fault(PROCESSES, 3, needs_upgrade=True)
def kill_a_worker_as_it_appends(stage, draw):
    _kill_the_sender(stage, "append", draw.choice(["{http}", "{shared}", "{weighted}"]))


@fault(PROCESSES, 1.5, needs_upgrade=True)
def kill_a_worker_as_it_forgets(stage, _):
    _kill_the_sender(stage, "append", "forget")


@fault(PROCESSES, 1.5, needs_upgrade=True)
def kill_a_process_in_mid_checkpoint(stage, draw):
    _kill_the_sender(stage, draw.choice(["stage", "commit"]), "")


@fault(PROCESSES, 1, needs_upgrade=True)
def kill_a_consumer_in_mid_batch(stage, draw):
    moments = [("append", "{stream}"), ("append", "{shops}"), ("input_move_cursor", IN)]
    _kill_the_sender(stage, *draw.choice(moments))


@fault(PROCESSES, 0.5)
def restart_a_service(stage, draw):
    _restart(stage, draw.choice(stage.deployment.services), draw)


@fault(PROCESSES, 0.5)
def restart_a_consumer(stage, draw):
    _restart(stage, draw.choice(stage.deployment.consumers), draw)


@fault(PROCESSES, 4)
def pause_a_worker(stage, draw):
    _pause(_a_worker(stage, draw), lambda: a_while(draw))


@fault(PROCESSES, 4)
def pause_a_consumer(stage, draw):
    consumer = draw.choice(stage.deployment.consumers)
    _pause(psutil.Process(consumer.process.pid), lambda: a_while(draw))


@fault(PROCESSES, 3, needs_upgrade=True)
def pause_a_process_in_mid_write_past_its_lease(stage, draw):
    moments = [("stage", ""), ("append", "{stream}"), ("input_move_cursor", ""), ("input_trim", "")]
    moments.append(("append", "forget"))
    process = _suspend_the_sender(stage, *draw.choice(moments))
    _pause(process, lambda: time.sleep(LONGEST))


@fault(PROCESSES, 4)
def drop_a_reply_to_a_client(stage, draw):
    model = draw.choice([b"http", b"shared", b"changing"])
    dropped = stage.deployment.fronts[0].drop_reply_to([b'"model":"%s"' % model])
    wait_until(dropped.done, "a request")


@fault(PROCESSES, 3)
def cut_the_clients_connections(stage, draw):
    draw.choice(stage.deployment.fronts).cut()


@fault(REDIS, 6)
def cut_the_connections_to_redis(stage, draw):
    """The replica's and the Sentinel's too."""
    for proxy in draw.sample(stage.proxies, draw.randint(1, len(stage.proxies))):
        proxy.cut()


@fault(REDIS, 6, needs_upgrade=True)
def drop_a_reply_from_redis(stage, draw):
    appends = [("append", f"{{{model}}}") for model in ("http", "shared", "stream", "shops")]
    appends.append(("append", "forget"))
    others = [(script, "") for script in ("keep", "commit", "input_move_cursor", "input_trim")]
    stage.drop_reply_to(*draw.choice(appends + others))


@fault(REDIS, 2)
def empty_the_script_cache(stage, _):
    stage.redis.primary.client.script_flush()


@fault(REDIS, 2)
def fill_redis(stage, draw):
    client = stage.redis.primary.client
    client.config_set("maxmemory", client.info("memory")["used_memory"] // 2)
    a_while(draw)
    client.config_set("maxmemory", 0)


@fault(REDIS, 2)
def restart_the_primary(stage, _):
    stage.redis.primary.restart()


@fault(REDIS, 1, needs_upgrade=True)
def restart_the_primary_in_mid_checkpoint(stage, draw):
    primary = stage.redis.primary
    stage.catch(draw.choice(["stage", "commit"]), "", lambda _: primary.kill())
    primary.start()


@fault(REDIS, 1)
def restart_the_replica(stage, _):
    (replica := stage.redis.replica).kill()
    stage.redis.start_as_replica(replica)


@fault(REDIS, 1)
def restart_the_sentinel(stage, _):
    stage.redis.sentinels[0].restart()


@fault(REDIS, 4)
def pause_a_server(stage, draw):
    with draw.choice([stage.redis.primary, stage.redis.replica]).paused():
        a_while(draw)


@fault(REDIS, 1)
def fail_over_from_a_dead_primary(stage, _):
    (old := stage.redis.primary).kill()
    stage.redis.wait_for_successor_of(old)
    old.start()


@fault(REDIS, 1)
def fail_over_from_a_hung_primary(stage, _):
    with (old := stage.redis.primary).paused():
        stage.redis.wait_for_successor_of(old)


@fault(REDIS, 1)
def fail_over_by_plan(stage, _):
    stage.redis.switch_over()


@fault(REDIS, 1)
def fail_over_to_a_replica_that_is_behind(stage, draw):
    old, replica = stage.redis.primary, stage.redis.replica
    replica.pause()
    a_while(draw)
    old.kill()
    replica.restart()  # which drops all that it had yet to read
    stage.redis.promote(replica)
    stage.redis.start_as_replica(old)


@fault(EVERYTHING, 0.3, needs_upgrade=True)
def restore_redis_from_a_backup(stage, _):
    """The one fault that may lose rows: exactly those that came after the backup."""
    writers, kept = stage.deployment.writers, back_up(stage)
    stage.audit.check()  # which also takes every worker beyond the backup
    with stage.deployment.quiet():
        reports = _reports_of_loss(stage)
        restore(stage)
        for writer, count in zip(writers, kept, strict=True):
            del writer.acknowledged[count:]
    wait_until(lambda: _reports_of_loss(stage) > reports, "the loss to be reported")


def back_up(stage):
    """Returns how many batches each writer has had acknowledged."""
    with stage.deployment.quiet():
        # While no rewrite runs, the files only grow, so a copy of them is whole.
        server = stage.redis.primary
        server.client.config_set("auto-aof-rewrite-percentage", 0)
        stage.redis.wait_until_whole()
        shutil.rmtree(backup := stage.deployment.folder / "backup", ignore_errors=True)
        skipped = shutil.ignore_patterns("temp-*")
        shutil.copytree(server.folder / "appendonlydir", backup, ignore=skipped)
        server.client.config_set("auto-aof-rewrite-percentage", 100)
        return [len(writer.acknowledged) for writer in stage.deployment.writers]


def restore(stage):
    servers = [stage.redis.primary, stage.redis.replica]
    for server in servers:
        server.kill()
        shutil.rmtree(server.folder / "appendonlydir")
        shutil.copytree(stage.deployment.folder / "backup", server.folder / "appendonlydir")
    for server in servers:
        server.start()
    stage.redis.wait_until_whole()


def _reports_of_loss(stage):
    return sum(one.output.count("has lost writes") for one in stage.deployment.services)


def _a_worker(stage, draw):
    return wait_until(draw.choice(stage.deployment.services).workers, "a worker")[0]


def _restart(stage, command, draw):
    number = draw.choice([signal.SIGTERM, signal.SIGKILL])
    assert command.stop(number) in (0, -signal.SIGKILL), command.output
    stage.deployment.start(command)


def _pause(process, meanwhile):
    with suppress(psutil.NoSuchProcess):
        process.suspend()
        try:
            meanwhile()
        finally:
            process.resume()


def _suspend_the_sender(stage, script, text):
    def suspend(port):
        if process := stage.process_at(port):
            process.suspend()
        return process

    return wait_until(lambda: stage.catch(script, text, suspend), f"a caller of {script}")


def _kill_the_sender(stage, script, text):
    """Redis still runs the script, and its answer reaches nobody."""
    _kill(stage, _suspend_the_sender(stage, script, text))


def _kill(stage, process):
    process.kill()
    wait_until(lambda: is_gone(process), "a process to end")
    for consumer in stage.deployment.consumers:  # a service replaces its workers itself
        if consumer.process.pid == process.pid:
            stage.deployment.start(consumer)
