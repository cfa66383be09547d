"""The group sequential formulas that monitoring, planning and multiplicity share.

Start at `boundaries`. `multivariate_normal` is the integral behind every probability.
"""
