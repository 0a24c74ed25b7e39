"""Units, contracts and fuel prices from the files that users keep them in."""
