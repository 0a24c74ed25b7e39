"""Plants that bid by themselves, beside the program: storage, and wind and solar."""
