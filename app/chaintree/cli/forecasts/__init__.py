"""The parts of `chaintree forecast`: its two sources, future covariates, the CSV and the plot."""
