"""Matplotlib figures in the product's style and colours. `heartwire.host.report` makes them public."""

from .palette import AMBER, BLUE, COLORS, GREEN, GREY, GRID, INK, PURPLE, RED
from .plots import draw_markers, envelope, extremes, new_figure
