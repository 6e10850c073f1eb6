"""Golden models of the filter cores."""
