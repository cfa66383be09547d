"""Step 0: how a number, a statement of method and a source are written, by any step."""
