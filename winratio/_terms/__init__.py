"""Step 5: each patient's term, through which every adjustment changes estimate and covariance."""
