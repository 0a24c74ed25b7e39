"""Backtests and what-if cases, with the store and the rolling bids that they share."""
