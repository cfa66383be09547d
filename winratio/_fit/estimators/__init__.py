"""Step 12: the estimators, which run the other steps and nothing more."""
