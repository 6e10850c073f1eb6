"""What both detectors share: the beats that they give, and the scan of a long recording."""
