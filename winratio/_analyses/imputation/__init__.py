"""Multiple imputation, and the tipping point.

Start at `impute`, which reads the `scores`, their `scales`, the `predictors`, the `schedule` and
the `reasons`. `drawing` puts them in standard units, or as `normal_scores`. `sampler` draws the
values from the regressions in `models`, and `strategies` from a reference arm. `pool_imputations`
pools fits that were made one by one. `tipping_point` pools again after `shifts`.
"""
