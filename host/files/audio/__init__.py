"""WAV, FLAC and the other formats of sound."""
