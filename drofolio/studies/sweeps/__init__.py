"""Sweeps: a grid of cells, run wherever there are workers, kept as they finish, and compared."""
