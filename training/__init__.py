"""Makes the weights of the forecaster's prior, from simulated series alone."""
