"""One day's checked bidding problem, and the first-stage plans that solve it."""
