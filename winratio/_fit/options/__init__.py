"""Each option of a test has one home here. Start at `combinations`, which lists them."""
