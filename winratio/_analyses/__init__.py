"""Analyses that refit a test: `sensitivity`, `subgroups`, `simultaneous` and `permutation_test`.

Start at `sensitivity`, whose table the next two extend. `permutation_test` draws the arms again,
and `relabelled_fits` analyses each draw.
"""
