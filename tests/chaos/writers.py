"""Writers that keep sending, retry as real callers do, and remember what was acknowledged."""

import itertools
import json
import math
import random
import threading
from datetime import date, timedelta

import httpx
import redis

from tests.support.servers import NO_RETRY
from tests.support.streams import PROBES, entry_of, observations

# Between batches and between tries. It leaves a small machine time for the processes under test.
BREATH = 0.2
# A caller gives up on a worker that has been paused, and tries another.
REPLY_SECONDS = 3
# Small models are checkpointed often, and keep restarts short.
MAX_NODES = 5000
BAD_ENTRY = {"id": "never predicted", "y": 0}

# Entries have ids of their own, so a batch that is sent again adds none twice. Then the last two
# commands are the write that WAIT waits for.
_ADD = """#!lua
for _, entry in ipairs(cjson.decode(ARGV[1])) do redis.pcall('XADD', KEYS[1], unpack(entry)) end
redis.call('EXPIRE', KEYS[1], 3600)
redis.call('PERSIST', KEYS[1])
"""


class Table:
    """Rows for a plain model."""

    def __init__(self, is_weighted=False):
        self.spec = {"max_nodes": MAX_NODES}
        self._is_weighted = is_weighted

    def row(self, number, draw):
        (row,) = observations(1, draw.random())
        return row | {"weight": draw.choice([0.5, 1.0, 3.0])} if self._is_weighted else row

    def probes(self, rows):
        return PROBES


class Shops:
    """Daily sales of a few shops, for a forecaster."""

    COUNT = 7

    def __init__(self):
        self.spec = {"time": "date", "series": ["shop"], "max_nodes": MAX_NODES}

    def row(self, number, draw):
        day, shop = divmod(number, self.COUNT)
        y = (shop + 1) * (10 + 3 * math.sin(day * math.tau / 7)) + draw.gauss(0, 1)
        x = {"date": str(date(2020, 1, 1) + timedelta(day)), "shop": f"shop {shop}"}
        return {"x": x, "y": y, "weight": draw.choice([1.0, 1.0, 2.0])}

    def probes(self, rows):
        ahead = date.fromisoformat(rows[-1]["x"]["date"]) + timedelta(3)
        return [{"date": str(ahead), "shop": f"shop {shop}"} for shop in range(self.COUNT)]


class ChangingShops(Shops):
    """With a calendar, days whose sales are not known, and forgets among the rows.

    A shop that is forgotten comes back, so a forget that is repeated or out of place shows.
    """

    def __init__(self):
        super().__init__()
        self.spec |= {"step": "P1D", "timezone": "Europe/Madrid", "holidays": ["ES-MD"]}

    def row(self, number, draw):
        row = super().row(number, draw)
        if number % 11 == 0:
            shop, day = {"shop": f"shop {draw.randrange(self.COUNT)}"}, row["x"]["date"]
            return {"forget": draw.choice([{"series": [shop]}, {"start": day, "end": day}])}
        return row | {"y": None} if number % 13 == 0 else row


def checksum_of(rows):
    """The reference's total loss, which a model keeps. Each row adds a whole number of its own."""
    return round(sum((row["y"] - row["reference"]) ** 2 for row in rows if "reference" in row))


class Writer(threading.Thread):
    """Sends batches to one model, one after another. Whoever holds `turn` stops it between two."""

    def __init__(self, model, source, seed):
        super().__init__(daemon=True)
        self.model = model
        self.source = source
        self.acknowledged = []
        self.turn = threading.Lock()
        self._draw = random.Random(seed)
        self._numbers = itertools.count(1)
        self._is_over = threading.Event()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._is_over.set()
        self.join()

    def run(self):
        while not self._is_over.wait(BREATH):
            with self.turn:
                numbers = list(itertools.islice(self._numbers, self._draw.randint(1, 6)))
                rows = [self.new_row(number) for number in numbers]
                self._send(list(zip(numbers, rows, strict=True)))
                self.acknowledged.append(rows)

    def new_row(self, number):
        row = self.source.row(number, self._draw)
        if row.get("y") is None:
            return row
        return row | {"reference": row["y"] + math.sqrt(self._draw.randint(1, 10_000))}

    @property
    def steps(self):
        """Its rows and its forgets."""
        return [step for batch in self.acknowledged for step in batch]

    @property
    def rows(self):
        return [step for step in self.steps if "forget" not in step]

    def _until_acknowledged(self, attempt):
        while not attempt() and not self._is_over.wait(BREATH):
            pass


class HttpWriter(Writer):
    """With `late`, it asks for predictions first, and then sends the labels alone."""

    def __init__(self, model, source, seed, urls, late=False):
        super().__init__(model, source, seed)
        self._urls = urls
        self._late = late
        self._prefix = f"{seed}-"
        self._pick = random.Random(seed).choice

    def run(self):
        with httpx.Client(timeout=REPLY_SECONDS, trust_env=False, verify=False) as self._http:
            super().run()

    def _send(self, numbered):
        rows = [row | {"id": f"{self._prefix}{number}"} for number, row in numbered]
        if self._late and self.acknowledged:
            self._post_rows("/predict", [{"id": row["id"], "x": row.pop("x")} for row in rows])
        for is_forget, steps in itertools.groupby(rows, lambda step: "forget" in step):
            if is_forget:
                for step in steps:
                    self._post(f"/models/{self.model}/forget", step["forget"] | {"id": step["id"]})
            else:
                self._post_rows("/update", list(steps))

    def _post_rows(self, path, rows):
        self._post(path, {"model": self.model, "observations": rows})

    def _post(self, path, body):
        def attempt():
            try:
                answer = self._http.post(self._pick(self._urls) + path, json=body)
            except httpx.TransportError:
                return False
            is_shut_out = answer.status_code == 409 and "Upgrade chaintree" in answer.text
            assert answer.status_code in (200, 503) or is_shut_out, answer.text
            return answer.is_success

        self._until_acknowledged(attempt)


class StreamWriter(Writer):
    """Its observations carry no ids, and each batch ends with one entry that cannot be learned."""

    def __init__(self, model, source, seed, stream, server_of, replicas):
        super().__init__(model, source, seed)
        self.stream = stream
        self._server_of = server_of
        self._replicas = replicas

    def _send(self, numbered):
        entries = [(f"{number}-0", row) for number, row in numbered]
        entries.append((f"{numbered[-1][0]}-1", BAD_ENTRY))
        flat = [
            [entry_id, *map(str, itertools.chain(*entry_of(self.model, row).items()))]
            for entry_id, row in entries
        ]

        def attempt():
            if not (server := self._server_of(self.stream)):
                return False
            details = {"retry": NO_RETRY, "socket_timeout": REPLY_SECONDS, "driver_info": None}
            try:
                with redis.Redis("127.0.0.1", server.port, **details) as client:
                    pipeline = client.pipeline(transaction=False)
                    pipeline.eval(_ADD, 1, self.stream, json.dumps(flat))
                    return pipeline.wait(self._replicas, 500).execute()[1] >= self._replicas
            except redis.RedisError:
                return False

        self._until_acknowledged(attempt)
