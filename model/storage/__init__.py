"""Compression, and the log in a flash chip."""
