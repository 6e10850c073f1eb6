"""The colours of every page and plot."""

INK = "#1c2733"
GREY = "#8794a1"
GRID = "#e4e9ee"
BLUE = "#1769aa"
RED = "#d1344b"
GREEN = "#1b8a6b"
AMBER = "#d98a0b"
PURPLE = "#7b52ab"
#: The order in which the lines of one plot are coloured.
COLORS = (BLUE, RED, GREEN, AMBER, PURPLE, GREY)
