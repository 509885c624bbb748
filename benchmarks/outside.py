"""Where to find the tables of other packages, whose licences keep them out of this repository."""

import os
from pathlib import Path

SETTING = "BAYESTAG_OUTSIDE_TABLES"
OUTSIDE = Path(os.environ.get(SETTING, Path(__file__).parents[2] / "shared" / "data" / "outside"))
