"""From tables to aligned observations: units, calendars, covariates and rates."""
