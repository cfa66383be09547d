"""Row 2: users' tables become clean arrays, or give an error that names the column.

Start at `table`. `numbers`, `labels`, `status` and `clock` read one kind of column each, and
`input_checks` warns of input that is valid but may be misread.
"""
