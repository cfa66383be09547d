"""Step 6: moments become an estimate, an interval and a p-value."""
