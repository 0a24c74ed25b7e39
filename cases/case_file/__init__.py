"""The case file: its keys, and how it is loaded, overridden and linked to other files."""
