"""Golden models of the cores that drive converters and microphones."""
