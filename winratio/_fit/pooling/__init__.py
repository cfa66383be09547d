"""The analyses of a list of imputed tables become one, by Rubin's rules.

Start at `pooled_analysis`. `table_lists` checks the tables, and `results` is what the user holds.
"""
