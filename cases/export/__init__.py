"""Checked offers in the layouts in which a desk hands them over."""
