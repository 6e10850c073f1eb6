"""Finding the heart sounds S1 and S2, and describing the beat that they make: its timing and any murmur."""
