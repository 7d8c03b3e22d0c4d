"""Run the studies: python analysis/run_all.py [GROUP ...]. The default group is `paper`."""

import runpy
import sys
from pathlib import Path

STUDIES = sorted(Path(__file__).parent.glob("*/*.py"))

for name in sys.argv[1:] or ["paper"]:
    for path in STUDIES:
        if name in (path.parent.name, path.stem):
            runpy.run_path(str(path), run_name="__main__")
