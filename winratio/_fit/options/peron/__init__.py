"""Péron's rule: the `option`, the sums over its `pairs`, each arm's `curves` and their `tails`."""
