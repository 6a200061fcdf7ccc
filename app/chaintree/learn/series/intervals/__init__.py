"""How large an error to expect, and the quantiles that follow."""
