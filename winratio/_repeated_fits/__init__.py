"""What the capabilities share: fitting one test many times.

`pipelines` treats a test and a Pipeline alike, `running` runs the fits and gathers their warnings,
and `correlation` correlates the fits through their influence values. `record` is what a table
of fits keeps of them.
"""
