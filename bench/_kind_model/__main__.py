"""`python -m bench._kind_model` fits the shipped rhythm network and trees again."""

from heartwire.host.analysis.rhythm.network import WEIGHTS
from heartwire.host.analysis.rhythm.trees import TREES
from heartwire.support.progress import show_progress

from .folds import fit_without

with show_progress():
    fit_without(None, "network", WEIGHTS)
    fit_without(None, "trees", TREES)
print(f"wrote {WEIGHTS} and {TREES}")
