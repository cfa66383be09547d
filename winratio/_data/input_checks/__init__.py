"""Input checks. Each warns where valid input may not mean what it is taken to mean."""
