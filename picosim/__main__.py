"""The `picosim` program, which is also `python -m picosim`."""

import os
import signal
import sys

from picosim.cli import main


def run() -> None:
    """`main`, as a whole process. After Ctrl-C or SIGTERM it does not wait for threads that compile."""
    try:
        main()
    except SystemExit as stop:  # By now the command has closed its files, and removed half-written ones.
        if stop.code in (128 + signal.SIGINT, 128 + signal.SIGTERM):
            from picosim.core.threads import threads_at_work

            if threads_at_work():  # They write no results, and numba writes its cache atomically.
                sys.stdout.flush()
                os._exit(int(stop.code))
        raise


if __name__ == "__main__":
    run()
