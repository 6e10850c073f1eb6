"""What every format is read into: a `Source`, with its channels, gaps, markers and start time."""
