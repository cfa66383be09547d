"""The paper's exact mean and covariance of the wins and losses. Start at `formulas`."""
