"""Golden models of the cores that find heartbeats."""
