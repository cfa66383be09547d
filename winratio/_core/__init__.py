"""Row 2: the mathematics. It works on arrays, and imports no pandas.

Read it in the order of a fit: `tiers` compare two patients, `counting` adds up their wins,
`moments` and `influence` give the covariance, and `inference` the interval and the p-value.
`models` has the regressions and curves, and `group_sequential` the boundaries of interim looks.
"""
