"""One cell on one market: vetted, assembled, run and tabulated."""
