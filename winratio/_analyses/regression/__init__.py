"""Win regression.

Start at `estimator`, which reads the data and solves the `equations`. `validity` warns where a
coefficient rests on too few patients. `analysis` is what a fit found, `results` what the user
holds, and `summary` its words. `pooled` is the regression of several imputed tables.
"""
