"""The fleet's offers: which order each unit sends, what they earn together, and why."""
