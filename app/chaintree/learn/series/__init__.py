"""The forecaster: many series, each with a little state, that teach one shared model.

`pipeline.py` takes a row from its time to its forecast, and `docs/forecaster.md` has the method.
"""
