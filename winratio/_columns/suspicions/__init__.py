"""Plausibility checks: each warns where clean input may not mean what it is taken to mean."""
