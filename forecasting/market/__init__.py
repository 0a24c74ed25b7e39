"""Bidding zones, their delivery calendars and their dated rules."""
