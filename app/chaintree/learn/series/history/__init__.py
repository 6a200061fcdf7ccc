"""What each series keeps of its own past."""
