"""Multiple imputation, the pooling of its fits, and the tipping point.

Start at `impute`, which reads the `scores`, their `scales`, the `predictors` and the `exemptions`.
`sampler` draws the values from the regressions in `models`, and `strategies` from a reference arm.

`fitting` fits a list of tables, and `rubins_rules` pools the fits into a `pooled_analysis` or a
`pooled_regression`. `results` is what the user holds. `tipping_point` pools again after `shifts`.
"""
