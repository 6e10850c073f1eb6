"""Finding the heart sounds S1 and S2."""
