"""A forecaster's size by its number of series, and the time that it takes to save and to load."""

from collections.abc import Iterator
from time import perf_counter, process_time

from benchmarks.comparison import figure
from benchmarks.memory.units import size
from benchmarks.rig import bodies, shops
from benchmarks.rig.processes import Rig
from benchmarks.rig.stored import bytes_at_rest, wait_for_checkpoint
from chaintree.learn import archive
from chaintree.learn.model import Model
from chaintree.learn.pieces import to_pieces
from chaintree.store.keys import keys_of

HEADER = ["daily series", "days", "counted by the budget", "resident", "in Redis"]
HEADER += ["learning", "packing a checkpoint", "a new worker's first answer"]
HEADER += ["peak while loading", "peak in a checkpoint"]
MODEL = "shops"


def sizes(rig: Rig, numbers: list[int], days: int) -> Iterator[list[str]]:
    for number in numbers:
        yield [f"{number:,}", f"{days:,}", *_measured(rig, number, days)]


def _measured(rig: Rig, number: int, days: int) -> list[str]:
    began = process_time()
    regressor, following = shops.forecaster(number, days)
    rate = regressor.n / (process_time() - began)
    regressor.save(rig.folder / MODEL)
    file = (rig.folder / MODEL).read_bytes()
    model = Model.restore(archive.loads(file))
    began = process_time()
    to_pieces(model.snapshot())
    packing = process_time() - began

    with rig.service(max_import_bytes=len(file)) as service:
        service.http.put(f"/models/{MODEL}/export?replace=true", content=file).raise_for_status()
        in_redis = bytes_at_rest(rig, MODEL)
    row = next(following).head(1)
    [query], [update] = bodies.queries(MODEL, row), bodies.updates(MODEL, row)
    with rig.service() as service:
        service.worker_peak()
        before, began = service.worker_bytes(), perf_counter()
        service.post("/predict", query)
        loading, resident = perf_counter() - began, service.worker_bytes() - before
        peaks = [service.worker_peak() - before]
        rig.redis.hset(keys_of(MODEL).model, "checkpoint_due", 0)
        service.post("/update", update)
        wait_for_checkpoint(rig, MODEL)
        peaks.append(service.worker_peak() - before)
    shares = [f"{peak / model.nbytes:.2f}" for peak in peaks]
    times = [f"{figure(rate)} rows/s", f"{figure(packing)} s", f"{figure(loading)} s"]
    return [size(model.nbytes), size(resident), size(in_redis), *times, *shares]
