import os
import shutil
import subprocess
import sys

import pytest


@pytest.mark.slow
def test_no_edit_leaves_a_stale_kernel_and_old_ones_are_removed(tmp_path, root):
    package, cache = tmp_path / "picosim", tmp_path / "cache/picosim"
    shutil.copytree(root / "picosim/core", package / "core")
    (package / "__init__.py").touch()
    (package / "middle.py").write_text("from picosim import (\n    far,\n)\nNEAR = 10 * far.FAR\n")
    (package / "top.py").write_text(
        "from picosim.core.compiled import kernel\nfrom picosim.middle import NEAR\n"
        "@kernel\ndef get():\n    return NEAR\n"
    )
    for name in ("0123456789abcdef", "notes"):
        (cache / name).mkdir(parents=True)
        os.utime(cache / name, (0, 0))

    def run(constant):
        (package / "far.py").write_text(f"FAR = {constant}\n")
        script = "from picosim.top import get; print(get(), len(get.stats.cache_hits))"
        return subprocess.check_output(
            [sys.executable, "-B", "-c", script],
            cwd=tmp_path,
            env={**os.environ, "NUMBA_CACHE_DIR": str(cache.parent), "PYTHONPATH": str(tmp_path)},
            text=True,
        ).strip()

    assert [run(each) for each in (1, 1, 2, 3, 4)] == ["10 0", "10 1", "20 0", "30 0", "40 0"]
    assert sorted(each.name.split("-")[0] for each in cache.iterdir()) == ["notes", *["picosim.top"] * 3]
