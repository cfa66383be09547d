"""Step 8: each option's checks, weights, influence values, warnings and words, in one place."""
