"""Forecasts of VaR and CVaR for any weights, and the budget that rests on them."""
