"""Step 3: rules become wins and losses per patient, tier and opposing arm."""
