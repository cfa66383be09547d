"""Multiple imputation, the pooling of its fits, and the tipping point.

Start at `impute`, which draws the tables. `fitting` fits a list of tables, and `rubins_rules` pools
the fits into a `pooled_analysis` or a `pooled_regression`. `results` is what the user holds.
"""
