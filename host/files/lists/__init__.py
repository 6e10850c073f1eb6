"""Lists of beats or of intervals, which hold no signal."""
