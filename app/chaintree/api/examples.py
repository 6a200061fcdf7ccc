"""The examples in /docs. A test sends them all, in the page's order, to an empty service."""

MODEL = "demand"
COPY = "demand-copy"
SCRATCH = "scratch"
FORECASTER = "sales"

_MORNING = {"temp": 21.5, "weather": "sunny", "time": "2026-06-01T08:00"}
_NOON = {"temp": 26.0, "weather": "sunny", "time": "2026-06-01T12:00"}
_EVENING = {"temp": 17.0, "weather": "rain", "time": "2026-06-01T19:00"}

UPDATES: dict[str, object] = {
    "One observation": {"model": MODEL, "x": _MORNING, "y": 130},
    "One number, for another model": {"model": SCRATCH, "x": 0.5, "y": 1.2},
    "With an id, safe to repeat": {"model": MODEL, "x": _NOON, "y": 180, "id": "reading-2"},
    "A batch": {
        "model": MODEL,
        "observations": [
            {"x": _NOON, "y": 175, "weight": 2},
            {"x": _EVENING, "y": 60, "reference": 75},
        ],
    },
    "A late label: give it the id of a prediction": {
        "model": MODEL,
        "id": "reading-2",
        "y": 180,
    },
}
QUERIES: dict[str, object] = {
    "One row": {"model": MODEL, "x": _MORNING},
    "With an interval": {"model": MODEL, "x": _NOON, "coverage": 0.9},
    "Kept for a late label": {"model": MODEL, "x": _EVENING, "id": "reading-3"},
    "A batch": {"model": MODEL, "observations": [{"x": _NOON}, {"x": _EVENING, "ahead": 2}]},
}
SPECS: dict[str, object] = {
    "A forecaster of each shop's days, with one feature declared": {
        "time": "date",
        "series": ["shop"],
        "features": {"promotion": {"type": "category"}},
    },
}
FORECASTS: dict[str, object] = {
    "Four weeks of every series": {"model": FORECASTER, "steps": 28},
    "With intervals and quantiles": {
        "model": FORECASTER,
        "steps": 7,
        "coverage": 0.8,
        "quantiles": [0.1, 0.5, 0.9],
    },
}
FORGETS: dict[str, object] = {
    "Two days of every series": {"start": "2026-06-01", "end": "2026-06-02"},
    "A shop that has closed": {"series": [{"shop": "north"}]},
}
