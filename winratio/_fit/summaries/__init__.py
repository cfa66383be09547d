"""Step 9: an analysis in words and tables, as text, HTML, LaTeX and CSV."""
