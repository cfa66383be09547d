"""Step 7: what the user holds, and its summary."""
