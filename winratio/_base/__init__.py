"""Row 1: words, cautions, types and workers, which every other package uses.

Start at `messages`, the one route of warnings and notes. `wording` has the rule for rounding, and
`statements` the sentences of method, which cite `sources`.
"""
