"""The `tracker` method: read the first path, count whole cycles, smooth away ripple, and flag doubt."""
