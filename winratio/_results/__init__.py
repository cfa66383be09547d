"""Step 6: what the user holds, and its summary."""
