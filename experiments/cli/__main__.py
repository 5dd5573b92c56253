"""`python -m rhocast.experiments.cli`."""

import sys

from . import main

sys.exit(main())
