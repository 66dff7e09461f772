"""Cost models, which define what a strategy minimises."""
