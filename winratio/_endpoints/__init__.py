"""Step 2: clean arrays become a comparison rule for each tier."""
