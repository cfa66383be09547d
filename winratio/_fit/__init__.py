"""Step 7: the analysis that was asked for, and everything that a fit found."""
