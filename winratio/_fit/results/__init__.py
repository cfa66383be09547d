"""Step 10: what the user holds."""
