"""The European Data Format: EDF, EDF+ and BDF."""
