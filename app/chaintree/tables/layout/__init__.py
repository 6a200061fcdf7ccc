"""From a file's lines to a table with one header and a row for each observation.

`lines` says what a line holds. `search` finds the table among titles, comments and other tables,
and `header` reads the lines that head it. `body` gives its rows. `shapes` and `wide` then turn
stacked, grouped and wide tables into long ones.
"""
