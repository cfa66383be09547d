"""Row 2: tables and paragraphs become text, HTML, LaTeX, CSV and Word.

Start at `summary`, which is made of a `table` or several. It knows nothing of statistics.
"""
