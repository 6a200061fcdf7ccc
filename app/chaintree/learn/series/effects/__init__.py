"""What acts on the series from outside the ensemble: holidays, and leading covariates."""
