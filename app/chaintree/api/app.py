"""The application: its routes, its middleware, and its life from start to stop."""

import gc
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from functools import cache
from importlib.metadata import version

from fastapi import FastAPI
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware

from chaintree.api import openapi, problems
from chaintree.api.access import Guarded
from chaintree.api.bodies import Budget
from chaintree.api.counters import Counters
from chaintree.api.edge import Edge
from chaintree.api.routes import corrections, forecasting, learning, models, monitoring
from chaintree.api.routes.pages import add_pages
from chaintree.api.settings import ApiSettings
from chaintree.api.shortcut import AppWithShortcut
from chaintree.api.worker import Worker
from chaintree.learn.warming import warm_up
from chaintree.service.models import Models

# A large batch is 30,000 live objects. With Python's own thresholds, the collector walks 8,000 of
# them at a time, and all of them in every other batch.
GC_THRESHOLDS = (700, 1, 200)


def create_app(settings: ApiSettings | None = None) -> FastAPI:
    """One worker's application. With no settings, they are read from the environment."""
    settings = settings or ApiSettings()
    settings.check_exposure()
    counters = Counters(settings.counters_dir)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        warm_up()
        async with Models.open(settings) as opened:
            app.serve_with(Worker(settings, opened, Budget(settings), counters))
            with _short_collections():
                yield

    app = AppWithShortcut(
        title="chaintree",
        version=version("chaintree"),
        lifespan=lifespan,
        middleware=list(_middleware(settings, counters)),
        exception_handlers=problems.HANDLERS,
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        docs_url=None,
        redoc_url=None,
    )
    for routes in (learning, models, forecasting, corrections, monitoring):
        app.include_router(routes.router)
    add_pages(app)
    app.openapi = cache(lambda: openapi.describe(app))  # type: ignore[method-assign]
    return app


def _middleware(settings: ApiSettings, counters: Counters) -> Iterator[Middleware]:
    """Outermost first."""
    yield Middleware(Edge, counters)
    if settings.cors_origins:
        yield Middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=("GET", "POST", "PUT", "DELETE"),
            allow_headers=("Authorization", "Content-Type"),
            expose_headers=("Retry-After", "Content-Disposition"),
            allow_private_network=True,
        )
    yield Middleware(problems.AnswerErrors)
    yield Middleware(Guarded, settings)


@contextmanager
def _short_collections() -> Iterator[None]:
    """Hide the libraries' objects from the collector, which would stall 50 ms or more on them."""
    before = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(*GC_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*before)
        gc.unfreeze()
