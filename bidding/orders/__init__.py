"""One unit's order: its types, how each is built, and what each earns in the scenarios."""
