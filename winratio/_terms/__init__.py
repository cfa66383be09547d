"""Step 5: each patient's term, through which every option changes estimate and covariance."""
