"""What if a case were otherwise: variants, valued on common scenarios."""
