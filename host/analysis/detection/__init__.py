"""What both detectors share: their beats, their networks' forward pass, and the scan of a long recording."""
