"""Row 6: one document of a whole trial, for a journal, a committee or a study report.

Start at `report`, which hands each part to its writer: `fits`, `tables_of_fits`, `frames` or
`figures`. They add to a `document`, and only arrange what each part states of itself.
"""
