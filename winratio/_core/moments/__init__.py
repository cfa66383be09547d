"""Step 4: counts become the mean and covariance of (wins, losses), pooled over a design."""
