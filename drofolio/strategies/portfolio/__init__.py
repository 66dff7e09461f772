"""The mean-CVaR portfolio model, its limits, and its two solver routes."""
