"""`python -m heartwire`, which is the `heartwire` command."""

import sys

from .cli import main

sys.exit(main())
