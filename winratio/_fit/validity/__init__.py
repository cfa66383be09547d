"""Warnings that an interval or a p-value cannot be trusted. Start at `checks`."""
