"""Péron's rule: the `option`, the sums over its `pairs`, and each arm's `curves`."""
