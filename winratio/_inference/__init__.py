"""Step 5: moments become an estimate, an interval and a p-value."""
