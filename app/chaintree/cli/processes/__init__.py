"""The processes of `serve` and `consume`: their start, their logs and their supervision."""
