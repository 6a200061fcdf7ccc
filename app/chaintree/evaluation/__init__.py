"""How good a model is, measured alike for the command, the library and the benchmarks.

`scores` are pure functions, and `tally` sums the same errors over a stream. `rules` are the simple
forecasts to beat. `progressive` predicts each row and then learns it. `backtest` forecasts from
rolling `origins`, and compares with the `actuals`. `library` is `chaintree.backtest`.
"""
