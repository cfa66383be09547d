"""What the user holds. Start at `estimate`, which single and pooled results share."""
