"""Where a row lies in time: reading it, the step, the grid and each series' clock."""
