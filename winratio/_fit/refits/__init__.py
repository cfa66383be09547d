"""Fit one test many times.

Start at `fitting`, which treats a test and a Pipeline alike, and one table and a list of them.
`correlation` correlates the fits through their influence values. `record` is what a table of fits
keeps of them.
"""
