"""The group sequential formulas that monitoring, planning and multiplicity share.

Start at `boundaries`. `spending` has the spending functions, and `multivariate_normal` the
integral behind every probability.
"""
