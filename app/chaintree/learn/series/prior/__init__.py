"""A prior-fitted network (Müller et al., 2022): it has learned from simulated series how series
behave, so it forecasts one that it has never seen.

It reads nothing but a series' values. `origin.py` describes them as they stood at an origin,
`target.py` adds simple forecasts of one later step, and `network.py` weighs those. `training/`
makes the weights with these same kernels, so any change to what they compute needs new weights.
"""
