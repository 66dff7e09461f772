"""One cell on one market: validated, assembled, run and tabulated."""
