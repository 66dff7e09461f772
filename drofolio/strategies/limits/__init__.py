"""What a portfolio may hold: each limit by itself, and all of a run's together."""
