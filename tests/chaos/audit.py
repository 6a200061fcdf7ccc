"""The check that every acknowledged row was learned once, and that all replicas agree."""

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import redis

from chaintree import Regressor
from chaintree.store.inputs.keys import dead_key
from tests.chaos.writers import BAD_ENTRY, StreamWriter, checksum_of
from tests.support.service import key
from tests.support.waiting import wait_until


class Answer(NamedTuple):
    n: int
    checksum: int  # tells a lost row and a doubled one from neither
    loss: float
    predictions: list[float]


class Audit:
    def __init__(self, deployment):
        self._deployment = deployment
        self._references = {}

    def check(self):
        """Raises AssertionError, or returns the number of rows that were accounted for."""
        deployment = self._deployment
        deployment.wait_for_progress()
        by_model = defaultdict(list)
        with deployment.quiet():
            for writer in deployment.working_writers:
                by_model[writer.model].append(writer)
                if isinstance(writer, StreamWriter):
                    self._check_stream(writer)
            rows = sum(self.check_model(writers) for writers in by_model.values())
        for command in (*deployment.services, *deployment.consumers):
            assert command.process.poll() is None, command.output
        for log in deployment.folder.glob("process-*/output.log"):
            output = log.read_text(errors="replace")
            assert "Traceback" not in output and "damaged" not in output, f"see {log}"
        return rows

    def check_model(self, writers):
        """Its writers must be held still."""
        model, rows = writers[0].model, [row for writer in writers for row in writer.rows]
        probes = writers[0].source.probes(rows)
        answer, *others = (_ask(one, model, probes) for one in self._deployment.newest_services)
        assert answer.n == len(rows), f"{model} has {answer.n} rows of {len(rows)} acknowledged"
        assert answer.checksum == checksum_of(rows), f"{model} has other rows than were sent"
        assert all(other == answer for other in others) or self._deployment.released, (
            f"the replicas of {model} differ: {answer}, {others}"
        )
        forgets = sum(len(writer.steps) for writer in writers) - len(rows)
        assert self._forgets_of(model) == forgets, f"{model} has other forgets than were sent"
        if len(writers) == 1 and not self._deployment.released:
            expected = self._reference(writers[0]).predict_many(probes).tolist()
            assert answer.predictions == expected, f"{model} differs from a Regressor"
        return len(rows)

    def _read(self, name, question):
        """A list of the answer about this key, or nothing while its server is away."""
        with suppress(redis.RedisError):
            server = self._deployment.server_of(name)
            return server and [question(server.client, name)]

    def _forgets_of(self, model):
        def question(client, header):
            return int(client.hget(header, "forgets") or 0)

        return wait_until(lambda: self._read(key("model", model), question))[0]

    def _check_stream(self, writer):
        ask = self._read
        wait_until(lambda: ask(writer.stream, redis.Redis.xlen) == [0], "the stream to be consumed")
        (letters,) = wait_until(lambda: ask(dead_key(writer.stream), redis.Redis.xrange))
        good = [fields for _, fields in letters if fields.get(b"id") != BAD_ENTRY["id"].encode()]
        assert not good, f"{len(good)} good entries are dead letters, such as {good[:1]}"
        assert len(letters) == len(writer.acknowledged), "a dead letter was lost or doubled"

    def _reference(self, writer):
        """A Regressor that has learned the same rows. It is kept, so that a long run is quick."""
        rows = writer.steps
        regressor, learned = self._references.get(writer.model, (None, []))
        if not learned or rows[: len(learned)] != learned:
            regressor, learned = Regressor(**writer.source.spec), []
            if writer.model in self._deployment.upgraded_models:
                # The release learned its first rows, so it is followed from here on.
                regressor, learned = self._exported(writer.model), rows
        for step in rows[len(learned) :]:
            if "forget" in step:
                regressor.forget(**step["forget"])
            else:
                regressor.learn_one(step["x"], step["y"], weight=step.get("weight", 1.0))
        self._references[writer.model] = regressor, rows
        return regressor

    def _exported(self, model):
        path = self._deployment.folder / f"{model}.chaintree"
        http = self._deployment.services[0].http
        path.write_bytes(_answered(http, "GET", f"/models/{model}/export").content)
        return Regressor.load(path)


def _ask(service, model, probes):
    metrics = _answered(service.http, "GET", f"/models/{model}/metrics").json()
    body = {"model": model, "observations": [{"x": x} for x in probes]}
    predictions = _answered(service.http, "POST", "/predict", json=body).json()["predictions"]
    checksum = round(metrics["loss"] - metrics["regret"]["reference"])
    return Answer(metrics["n"], checksum, metrics["loss"], predictions)


def _answered(http, method, path, **details):
    """Only a 503 is asked again: the first answer counts."""

    def attempt():
        answer = http.request(method, path, **details)
        assert answer.status_code in (200, 503), answer.text
        return answer.is_success and answer

    return wait_until(attempt, f"an answer to {path}")
