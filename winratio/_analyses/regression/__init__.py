"""Win regression.

Start at `estimator`, which reads the data and solves the `equations`. `analysis` is what a fit
found, `results` what the user holds, and `summary` its words.
"""
