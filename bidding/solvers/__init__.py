"""Driving LP and MILP solvers. Nothing here knows about units or markets."""
