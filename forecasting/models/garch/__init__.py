"""ARMA-GARCH models: a seasonal ARMA mean, a variance equation and an innovation distribution.

All three are estimated jointly. docs/garch.md has the equations. Start at `models`, which fits, and
`fitted`, which forecasts. A step is one observation of the series: an hour or a part of one.
"""
