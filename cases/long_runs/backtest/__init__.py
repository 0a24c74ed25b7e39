"""Backtests, which measure what a forecast is worth by bidding and settling past days."""
