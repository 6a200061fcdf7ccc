"""Raw events, combined into whole steps."""
