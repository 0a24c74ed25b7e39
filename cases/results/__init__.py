"""Result folders: what they store, their audit trail, and how they are read back and compared."""
