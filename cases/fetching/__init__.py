"""The work of `gencobid fetch`."""
