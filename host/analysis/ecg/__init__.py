"""Finding an ECG's R and T waves, and its ventricular beats."""
