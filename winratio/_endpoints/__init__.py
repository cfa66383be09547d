"""Row 3: what is compared, and how.

Start at `base`. An `Endpoint` reads its columns into a `Criterion`, which holds the tier that
compares two patients, and each patient's outcome. That is of one of the four kinds in `outcomes`.
"""
