"""Starts a consumer, and looks after its embedded server until it is stopped."""

import asyncio
import gc
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from chaintree.cli.processes.children import STOP_SIGNALS
from chaintree.cli.processes.startup import (
    SUPERVISE_SECONDS,
    configure,
    load_kernels,
    storage,
    storage_lines,
)
from chaintree.cli.terminal import say
from chaintree.consumer.settings import ConsumerSettings
from chaintree.store.inputs.keys import DEFAULT_STREAM, check_stream_name

if TYPE_CHECKING:
    from chaintree.store.embedded.server import EmbeddedServer

# More than a batch makes, so that its rows are gone before the collector would look at them.
OBJECTS_BETWEEN_COLLECTIONS = 50_000


def run_consumer(
    *, streams: Sequence[str], trim: bool | None, redis_url: str | None, data_dir: Path | None
) -> None:
    """Consume until SIGINT or SIGTERM."""
    settings = configure(ConsumerSettings, redis_url=redis_url)
    # Other streams may well have other readers.
    trims = {
        check_stream_name(stream): stream == DEFAULT_STREAM if trim is None else trim
        for stream in streams or [DEFAULT_STREAM]
    }
    if settings.heartbeat_file:
        settings.heartbeat_file.touch()  # so that a path that cannot be written is told at once
        settings.heartbeat_file.unlink()
    with storage(settings, data_dir) as embedded:
        import uvloop

        load_kernels()
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        uvloop.run(_consume(settings, trims, embedded))


async def _consume(
    settings: ConsumerSettings, trims: Mapping[str, bool], embedded: "EmbeddedServer | None"
) -> None:
    from chaintree.consumer.running import consume
    from chaintree.service.models import Models

    stop = asyncio.Event()
    for number in STOP_SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with Models.open(settings) as models:
        for line in [f"Consuming {', '.join(trims)}", *storage_lines(embedded)]:
            say(line)
        work = asyncio.create_task(consume(models, settings, trims, stop))
        while not work.done():
            if embedded:
                embedded.supervise()
            await asyncio.wait([work], timeout=SUPERVISE_SECONDS)
        work.result()
