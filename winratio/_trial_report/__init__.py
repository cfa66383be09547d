"""One document of a whole trial, for a journal, a committee or a study report.

Start at `report`, which hands each part to its writer: `fits`, `frames`, `sequential` or `figures`.
They add to a `document`. `methods` and `hierarchy` write the methods paragraph, and `references`
has the works that it cites. The tables and their renderers are those of the summaries.
"""
