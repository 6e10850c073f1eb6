"""Fit the sensor's network to all the data, and store it in the package."""

from heartwire.model.detector.heart_network import WEIGHTS
from heartwire.support.progress import show_progress

from .._common import data_folder
from .folds import fit

with show_progress():
    fit(data_folder(), WEIGHTS)
print(f"wrote {WEIGHTS}")
