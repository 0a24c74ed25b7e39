"""The model for months and years: a price level, seasonal distributions and dynamic factors."""
