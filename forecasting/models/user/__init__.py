"""Users' own models: a file of forecasts, or a Python class."""
