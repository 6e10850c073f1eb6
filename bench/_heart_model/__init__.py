"""Fitting the heart-sound network: `python -m bench._heart_model` rewrites its weights in the package."""
