"""Price history: reading it, merging it and shaping it for models."""
