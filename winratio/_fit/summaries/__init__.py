"""An analysis in words and tables. Start at `two_arm`."""
