"""What a forecaster tells its callers."""
