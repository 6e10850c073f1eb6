"""`python -m bench._ecg_model` fits the shipped network again."""

from heartwire.host.analysis.ecg.network import WEIGHTS

from .folds import SHIPPED, fit_fold

fit_fold(SHIPPED, WEIGHTS)
