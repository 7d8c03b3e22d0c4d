import os
import subprocess
import sys

import numba
import pytest

from picosim.core.compiled import _KNOWN_NUMBA

EVERY_DECORATOR = """
import sys, typing, numba, numpy as np
{change}
from picosim.core import compiled

class Pair(typing.NamedTuple):
    values: np.ndarray

class Swapped(Pair):
    pass

ratio = compiled.inner(lambda a, b: a / b)
double = compiled.vectorized(lambda a: a + a)
item = compiled.outlined(lambda pair, index: pair.values[index])
top = compiled.unless(Swapped, lambda pair: item(pair, 1))(lambda pair: item(pair, 0))

@compiled.kernel
def run(pair):
    return ratio(double(top(pair)), item(pair, 1))

results = [run(kind(np.array([3.0, last]))) for kind, last in ((Pair, 4), (Pair, 0), (Swapped, 4))]
print(*results, ratio(1, 2), bool(sys.modules.get("picosim.core.linking")), bool(compiled._HELPER_SHORTCUTS))
"""
KNOWN = _KNOWN_NUMBA[0] <= numba.version_info.short <= _KNOWN_NUMBA[1]


@pytest.mark.parametrize(
    ("change", "shortcuts"),
    [
        ("", KNOWN),
        ("numba.version_info = numba.version_info._replace(short=(9, 0))", False),
        ("sys.modules['picosim.core.linking'] = None", False),
    ],
    ids=["this numba", "a later release", "the import fails"],
)
def test_kernels_compile_with_or_without_numbas_private_parts(tmp_path, root, change, shortcuts):
    (tmp_path / "kernels.py").write_text(EVERY_DECORATOR.format(change=change))
    found = subprocess.check_output(
        [sys.executable, tmp_path / "kernels.py"],
        env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(root)},
        text=True,
    )
    assert found.strip() == f"1.5 inf 2.0 0.5 {shortcuts} {shortcuts}"
