"""Each patient's outcome, of one of four kinds. Start at `base`, which says what a kind must give.

`times` has the time to an event and recurrences, and `scores` has amounts and ordered levels. The
tables, figures and usual analyses ask an outcome, and never which endpoint it came from.
"""
