"""Sends the simulated streams to a service: a past at once, then a steady flow."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from chaintree.cli.simulation.demand import hourly_demand
from chaintree.cli.simulation.roughness import smooth_then_rough
from chaintree.cli.simulation.shops import COUNTRY, PAST_SALES, shop_sales
from chaintree.cli.terminal import say
from chaintree.client import Client
from chaintree.errors import Conflict, Unavailable
from chaintree.learn.observation import Observation

# Enough to include the demand's first change of regime.
PAST_ROWS = 4000
PAST_BATCH = 2000
TICK_SECONDS = 0.5
UNIT_INTERVAL = {"x": {"low": 0, "high": 1}}


class Simulation(NamedTuple):
    model: str
    about: str
    spec: dict[str, Any]
    rows: Callable[[], Iterator[Observation]]
    rows_each_tick: int
    past_rows: int = PAST_ROWS


SIMULATIONS = (
    Simulation(
        "simulated-shops",
        "daily sales in ten shops, with seasons, holidays, promotions and a shop that opens late",
        {"target": "units", "time": "date", "series": ["shop"], "holidays": [COUNTRY]},
        shop_sales,
        1,
        PAST_SALES,
    ),
    Simulation(
        "simulated-demand",
        "hourly demand, with weather, weekdays and changes of regime",
        {"target": "rentals"},
        hourly_demand,
        2,
    ),
    Simulation(
        "simulated-demand-p90",
        "the 0.9 quantile of the same demand",
        {"target": "rentals", "loss": "pinball", "quantile": 0.9},
        partial(hourly_demand, quantile=0.9),
        2,
    ),
    Simulation(
        "simulated-rough-adaptive",
        "a function that is smooth on the left and rough on the right",
        {"learner": "adaptive", "features": UNIT_INTERVAL},
        smooth_then_rough,
        5,
    ),
    Simulation(
        "simulated-rough-chaining",
        "the same function, under a learner that does not adapt to it",
        {"learner": "chaining", "features": UNIT_INTERVAL},
        smooth_then_rough,
        5,
    ),
)


def feed(url: str, token: str | None) -> None:
    """Runs until its process is ended."""
    say("These streams are simulated. Each sends its true function as the reference.")
    for simulation in SIMULATIONS:
        say(f"  {simulation.model:<26}{simulation.about}")
    say(f"Watch them on the dashboard: {url}/")
    say(f"The shops' forecasts are at {url}/#/models/{SIMULATIONS[0].model}")

    with Client(url, token) as client:
        flows = [_batches(client, simulation) for simulation in SIMULATIONS]
        while True:
            for simulation, flow in zip(SIMULATIONS, flows, strict=True):
                batch = next(flow)
                # Simulated rows can be spared while Redis is away.
                with suppress(Unavailable):
                    client.update_many(simulation.model, batch)
            time.sleep(TICK_SECONDS)


def _batches(client: Client, simulation: Simulation) -> Iterator[list[Observation]]:
    """Makes the model, or takes up its stream where an earlier demo left it."""
    with suppress(Conflict):  # an earlier version's demo made it, with another spec
        client.create(simulation.model, **simulation.spec)
    sent = client.describe(simulation.model).n
    rows = itertools.islice(simulation.rows(), sent, None)
    while True:
        size = max(min(simulation.past_rows - sent, PAST_BATCH), simulation.rows_each_tick)
        yield list(itertools.islice(rows, size))
        sent += size
