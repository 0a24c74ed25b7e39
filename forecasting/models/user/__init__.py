"""Models that the user supplies: a table of forecasts, a Python class or a regressor."""
