"""What describes a series' past and a row's covariates to the experts."""
