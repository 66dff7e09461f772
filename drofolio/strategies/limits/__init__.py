"""The limits on what a portfolio may hold, both singly and combined for a run."""
