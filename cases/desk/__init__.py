"""What a desk does with a stored result: check it and settle it."""
