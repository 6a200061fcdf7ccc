"""Anomalies: labels that the forecast made before them did not allow for.

`detector.py` judges one stream of labels, which is a table's or one series'. They follow from the
rows alone, so every worker finds the same.
"""
