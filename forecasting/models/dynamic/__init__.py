"""Seasonal dynamic factor models. docs/dynamic-factors.md has the equations."""
