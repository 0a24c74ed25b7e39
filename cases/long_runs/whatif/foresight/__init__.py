"""The fast route to a variant's value: each path's best schedule, less the measured regret."""
