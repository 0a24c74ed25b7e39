"""What a better forecast is worth: backtests of one forecast, moved towards the real prices."""
