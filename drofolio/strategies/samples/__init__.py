"""What the past counts for: sample weights, centres and radii. Nothing here solves."""
