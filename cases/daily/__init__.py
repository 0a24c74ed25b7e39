"""The daily run, which takes a case to a result that can be written."""
