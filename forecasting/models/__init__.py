"""The forecasting models: their base classes, and a folder for each family."""
