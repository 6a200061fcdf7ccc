"""Which route a path belongs to, for the middleware that runs before FastAPI's router."""

import re

OTHER = "other"
# Each route's methods. A test holds this to the routes that are declared.
ROUTES = {
    "/update": "POST",
    "/predict": "POST",
    "/forecast": "POST",
    "/models": "GET, HEAD",
    "/models/{name}": "GET, HEAD, PUT, DELETE",
    "/models/{name}/metrics": "GET, HEAD",
    "/models/{name}/predictions": "GET, HEAD",
    "/models/{name}/curve": "GET, HEAD",
    "/models/{name}/series": "GET, HEAD",
    "/models/{name}/anomalies": "GET, HEAD",
    "/models/{name}/forget": "POST",
    "/models/{name}/export": "GET, HEAD, PUT",
    "/metrics": "GET, HEAD",
    "/healthz": "GET, HEAD",
    "/readyz": "GET, HEAD",
    "/": "GET, HEAD",
    "/static": "GET, HEAD",
    "/docs": "GET, HEAD",
    "/openapi.json": "GET, HEAD",
}
HEALTH_CHECKS = {"/healthz", "/readyz"}
# These are the same for everyone, and say nothing of any model.
PAGES = {"/", "/static", "/docs", "/openapi.json"}

_NAME = re.compile(r"^/models/[^/]+")
_FOLDER = re.compile(r"^(/static|/docs)/.*", re.DOTALL)


def route_of(path: str) -> str:
    if path not in ROUTES:
        path = _FOLDER.sub(r"\1", _NAME.sub("/models/{name}", path))
    return path if path in ROUTES else OTHER


def methods_at(path: str) -> str:
    return ROUTES.get(route_of(path), "GET, HEAD")
