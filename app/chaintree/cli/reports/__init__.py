"""The parts of `chaintree evaluate`: the trial, the backtest, their reports and their pictures."""
