"""Plumbing for all packages: errors, settings, arrays, hashing, writing and parallel work."""
