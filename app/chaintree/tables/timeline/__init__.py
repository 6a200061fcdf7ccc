"""A table as time series: which columns give the time and the series, and the rows in time order.

`finding` runs the whole. `candidates` lists the columns that may serve, and `sources` the ways in
which they give a time. `spool` keeps the rows on disk, where they can be sorted. `keys` looks for
the columns that part them into series with a steady step, which `spacing` measures. `choosing`
decides, or says what is unclear. The result is a `Timeline`. Where its rows are events, `ends`
says whether its first and last steps are whole.
"""
