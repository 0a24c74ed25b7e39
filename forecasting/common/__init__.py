"""What every package needs: errors, settings, arrays, hashing, safe writing and parallel work."""
