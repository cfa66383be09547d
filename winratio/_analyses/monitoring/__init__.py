"""Group sequential monitoring of a trial at its interim looks.

Start at `monitor`, which fits each look and solves its boundary. `looks` is what it found,
`results` what the user holds, and `summary` the report for the committee. `stagewise` has the
estimate after stopping.
"""
