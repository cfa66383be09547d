"""What the capabilities share: fitting one test many times.

`pipelines` treats a test and a Pipeline alike, and `fitting` one table and a list of them.
`correlation` correlates the fits through their influence values. `record` is what a table of fits
keeps of them.
"""
