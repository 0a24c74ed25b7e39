"""The thermal units as arrays: their costs and rules, their dispatch and their recourse."""
