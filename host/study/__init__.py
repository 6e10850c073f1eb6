"""Every recording below a folder, as one table; see docs/guides/analysis.md."""

from .running import Attempts, analyze_folder, run_study
from .table import Study

# The other names above are shared with Heartwire's other packages, and no part of the public API.
__all__ = ["Study", "analyze_folder"]
