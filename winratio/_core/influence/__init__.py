"""Each patient's influence value, and what a variance rests on. Start at `influence_values`."""
