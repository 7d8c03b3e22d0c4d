"""python -m picosim"""

from picosim.cli import main

main()
