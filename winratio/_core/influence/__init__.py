"""Step 5: the influence function's value for each patient, through which the options act."""
