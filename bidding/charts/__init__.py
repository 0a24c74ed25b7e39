"""The charts of a bid, for its report and for `plot`."""
