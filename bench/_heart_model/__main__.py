"""Fit the network to all the data, and store it in the package."""

from heartwire.host.analysis.sounds.network import WEIGHTS

from .._common import data_folder
from .examples import make_examples
from .training import fit, save

save(fit(make_examples(data_folder())), WEIGHTS)
print(f"wrote {WEIGHTS}")
