"""Simple models, and the benchmarks of the papers on dynamic factors."""
