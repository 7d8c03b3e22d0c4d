"""Run studies by name or by group. A group is a folder here, and each script in it is a study."""

import argparse
import os
import runpy
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

HERE = Path(__file__).resolve().parent
STUDIES = sorted(HERE.glob("*/*.py"))
GROUPS = sorted({path.parent.name for path in STUDIES})


def parse():
    """The options, with the chosen scripts as `studies`."""
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Groups: {', '.join(GROUPS)}.")
    parser.add_argument("names", nargs="*", help="groups or studies. Default: paper, or all with --small")
    parser.add_argument("--small", action="store_true", help="a few missions, bursts and masses of each")
    parser.add_argument("-o", "--output", help="default: analysis/output, or a scratch folder with --small")
    parser.add_argument("--published", type=Path, help="the published catalogs. Default: ../shared")
    options = parser.parse_args()
    if options.published and not options.published.is_dir():
        parser.error(f"--published: {options.published} is not a folder")
    options.studies = []
    for name in options.names or (GROUPS if options.small else ["paper"]):
        found = [path for path in STUDIES if name in (path.parent.name, path.stem)]
        if not found:
            parser.error(f"there is no group or study {name!r}. The groups are {', '.join(GROUPS)}")
        options.studies += [path for path in found if path not in options.studies]
    return options


def run(path):
    """Run one study, and say how it ended. Its warning filters end with it."""
    from study import Skipped

    try:
        with warnings.catch_warnings():
            runpy.run_path(str(path), run_name="__main__")
    except Skipped as reason:
        return f"skipped, since {reason}"
    except Exception:
        traceback.print_exc()
        return "FAILED"
    return "done"


def main():
    options, endings = parse(), {}
    with tempfile.TemporaryDirectory() as scratch:
        # study.py builds its constants from these when it is imported.
        os.environ["STUDY_SIZE"] = "small" if options.small else "full"
        os.environ["STUDY_OUTPUT"] = options.output or (scratch if options.small else str(HERE / "output"))
        os.environ["STUDY_PUBLISHED"] = str(options.published or HERE.parents[1] / "shared")
        for path in options.studies:
            name, start, cpu = f"{path.parent.name}/{path.stem}", time.monotonic(), time.process_time()
            endings[name] = run(path)
            took = f"{time.monotonic() - start:.0f} s, {time.process_time() - cpu:.1f} s of CPU"
            print(f"== {name}: {endings[name]} ({took})\n", flush=True)
    print(f"{list(endings.values()).count('done')} of {len(endings)} studies are done")
    for name, ending in endings.items():
        if ending != "done":
            print(f"{name}: {ending}")
    return int("FAILED" in endings.values())


if __name__ == "__main__":
    sys.exit(main())
