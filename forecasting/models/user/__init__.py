"""Models that the user supplies: a file of forecasts, or a Python class."""
