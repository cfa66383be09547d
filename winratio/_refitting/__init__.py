"""Analyses that refit a test: `sensitivity`, `subgroups`, and `simultaneous` for multiplicity.

Start at `sensitivity`, whose table the other two extend.
"""
