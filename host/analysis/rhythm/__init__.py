"""From beats to intervals, heart rate, episodes and variability."""
