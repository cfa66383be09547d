"""The estimators, which run the steps of a fit and nothing more. Start at `fitting`."""
