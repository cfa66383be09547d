"""Row 4: one test on one trial.

Start at `estimators/fitting`. It takes a `plan` through the `options` to an `analysis`, whose
`units` give the variance and whose answer `validity` judges. The user gets `results` and their
`summaries`. `pooling` joins the fits of imputed tables, and `refits` fits one test many times.
"""
