"""From bytes to typed columns. Every table that gencobid reads comes in this way."""
