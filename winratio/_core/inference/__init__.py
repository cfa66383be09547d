"""Moments become an estimate, an interval and a p-value. Start at `normal`."""
