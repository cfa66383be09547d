"""Step 8: each option's one home, with its checks, weights, terms, cautions and words."""
