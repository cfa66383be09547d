"""Clusters: the `option`, the clusters as `units`, and their `variance`."""
