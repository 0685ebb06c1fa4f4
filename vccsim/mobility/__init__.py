"""Read, clean, project and cache traces; say where vehicles are at a time."""
