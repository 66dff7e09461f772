"""How it is minimised. Only these modules call HiGHS, cvxpy or any other solver."""
