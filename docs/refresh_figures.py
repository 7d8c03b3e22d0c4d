"""Copy the figures that the pages show from the studies' output, made small.

python docs/refresh_figures.py [FOLDER]
"""

import re
import sys
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
SCALE, COLORS = 0.75, 64

output = Path(sys.argv[1]) if sys.argv[1:] else DOCS.parent / "analysis/output"
pages = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
for name in sorted(set(re.findall(r"\]\(figures/(\w+\.png)\)", pages))):
    if not (output / name).exists():
        print(f"{name} is kept, since {output} has none. `make studies GROUPS={Path(name).stem}` draws it")
        continue
    image = Image.open(output / name).convert("RGB")
    image = image.resize([round(SCALE * side) for side in image.size], Image.Resampling.BOX)
    image.quantize(COLORS, Image.Quantize.FASTOCTREE).save(DOCS / "figures" / name, optimize=True)
    print(f"{name}: {(DOCS / 'figures' / name).stat().st_size / 1000:.0f} kB")
