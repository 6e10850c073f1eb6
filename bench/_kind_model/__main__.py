import numpy as np

from heartwire.host.analysis.ecg.ventricular import TREES
from heartwire.support.progress import show_progress

from .examples import mit_examples
from .training import fit

with show_progress(True):
    np.savez_compressed(TREES, **fit(mit_examples().values())._asdict())
print(f"wrote {TREES}")
