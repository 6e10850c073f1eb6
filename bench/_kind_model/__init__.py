"""Fitting the rhythm network, which gives the kinds of beats, noise and irregular stretches of an ECG."""
