"""Stands in for the world: hearts, rooms, microphones, analogue parts and the radio channel."""
