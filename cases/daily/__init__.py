"""The daily run, from a case to a result that can be written."""
