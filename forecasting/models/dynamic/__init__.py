"""Seasonal dynamic factor models. docs/dynamic-factors.md has the equations.

Start at `models`, which fits, and `fitted`, which forecasts. A panel is an array [day, series]
whose series are the hours of the day. A specific (idiosyncratic) component is the part of a series
that the factors leave unexplained.
"""
