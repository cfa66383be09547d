"""Step 1: users' columns and labels become clean arrays, or an error."""
