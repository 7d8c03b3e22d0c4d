import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numba.core.registry import CPUDispatcher

from picosim.core import compiled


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


def test_helpers_compile_with_a_numba_that_is_not_known(monkeypatch):
    monkeypatch.setattr(compiled, "KNOWN_NUMBA", ((0, 1), (0, 2)))
    monkeypatch.setattr(compiled, "folder_for", lambda *_: None)  # A cached kernel would prove nothing.
    ratio = compiled.inner(lambda a, b: a / b)
    first = compiled.outlined(lambda values: values[0])
    double = compiled.vectorized(lambda a: a + a)
    assert all(isinstance(each, CPUDispatcher) for each in (ratio, first, double))
    run = compiled.kernel(lambda values: ratio(double(first(values)), values[1]))
    assert [run(np.array([3.0, each])) for each in (4, 0)] == [1.5, np.inf]
