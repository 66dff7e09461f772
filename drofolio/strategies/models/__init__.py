"""What is minimised, and within which limits."""
