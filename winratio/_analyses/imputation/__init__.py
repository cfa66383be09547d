"""Multiple imputation, and the tipping point.

Start at `impute`, which reads the `scores`, the `predictors` and the `schedule`. `drawing` puts
them in standard units. `sampler` draws the values from the regressions in `models`, and
`strategies` from a reference arm. `tipping_point` pools again after `shifts`.
"""
