"""The simulator. It is the prior: the network believes of series whatever is true of these.

A series is a sum of noise, trends and seasons (`processes.py`, `seasons.py`), seen as a quantity of
some kind (`quantities.py`), to which things then happen (`events.py`). `series.py` joins them.
"""
